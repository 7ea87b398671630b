add_library(EdgeRuntimeObjects OBJECT
  lib/Bitmap.cpp lib/Builder.cpp lib/Compressed.cpp lib/Context.cpp lib/Fibers.cpp lib/Heap.cpp
  lib/Host.cpp lib/Layouts.cpp lib/Memory.cpp lib/Sorting.cpp lib/Tensors.cpp)
set_target_properties(EdgeRuntimeObjects PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
# With no C++ library behind it, a C compiler can link it into a compiled program.
target_compile_options(EdgeRuntimeObjects PRIVATE
  -fno-exceptions -fno-rtti -fno-threadsafe-statics -fno-semantic-interposition -fno-strict-aliasing -Wall)

add_library(EdgeRuntime SHARED $<TARGET_OBJECTS:EdgeRuntimeObjects>)
add_library(EdgeRuntimeStatic STATIC $<TARGET_OBJECTS:EdgeRuntimeObjects>)
set_target_properties(EdgeRuntime PROPERTIES LINKER_LANGUAGE C)
install(TARGETS EdgeRuntime EdgeRuntimeStatic DESTINATION edge_runtime)
