add_library(EdgeRuntimeObjects OBJECT
  lib/Bitmap.cpp lib/Builder.cpp lib/Chunks.cpp lib/Compressed.cpp lib/Context.cpp lib/Fibers.cpp lib/Heap.cpp
  lib/Host.cpp lib/Layouts.cpp lib/Memory.cpp lib/NearFar.cpp lib/Profile.cpp lib/Sorting.cpp lib/Tensors.cpp
  lib/Device.cpp lib/DeviceTensors.cpp lib/SimulatorGrid.cpp lib/SimulatorMemory.cpp)
# Only programs that are compiled ahead of time need these.
add_library(EdgeExportObjects OBJECT lib/Export.cpp lib/ExportInputs.cpp lib/ExportThreads.cpp)
set_target_properties(EdgeRuntimeObjects EdgeExportObjects PROPERTIES
  POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
# With no C++ library behind it, a C compiler can link it into a compiled program.
set_property(TARGET EdgeRuntimeObjects EdgeExportObjects APPEND PROPERTY COMPILE_OPTIONS
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -fno-semantic-interposition -fno-strict-aliasing -Wall)

add_library(EdgeRuntime SHARED $<TARGET_OBJECTS:EdgeRuntimeObjects>)
add_library(EdgeRuntimeStatic STATIC $<TARGET_OBJECTS:EdgeRuntimeObjects> $<TARGET_OBJECTS:EdgeExportObjects>)
set_target_properties(EdgeRuntime PROPERTIES LINKER_LANGUAGE C)
install(TARGETS EdgeRuntime EdgeRuntimeStatic DESTINATION edge_runtime)
