execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import llvm, mlir; print(list(llvm.__path__)[0], list(mlir.__path__)[0], sep=';', end='')"
  OUTPUT_VARIABLE package_folders COMMAND_ERROR_IS_FATAL ANY)
list(GET package_folders 0 llvm_folder)
list(GET package_folders 1 mlir_folder)
# Forced, because an isolated build has these packages in a new place each time.
set(LLVM_DIR "${llvm_folder}/lib/cmake/llvm" CACHE PATH "" FORCE)
set(MLIR_DIR "${mlir_folder}/lib/cmake/mlir" CACHE PATH "" FORCE)
find_package(MLIR REQUIRED CONFIG)
list(APPEND CMAKE_MODULE_PATH "${MLIR_CMAKE_DIR}" "${LLVM_CMAKE_DIR}")
include(TableGen)
include(AddLLVM)
include(AddMLIR)

include_directories(include "${CMAKE_CURRENT_BINARY_DIR}")
include_directories(SYSTEM ${LLVM_INCLUDE_DIRS} ${MLIR_INCLUDE_DIRS})

file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/Edge")
set(LLVM_TARGET_DEFINITIONS include/Edge/EdgeOps.td)
mlir_tablegen(Edge/EdgeDialect.h.inc -gen-dialect-decls -dialect=edge)
mlir_tablegen(Edge/EdgeDialect.cpp.inc -gen-dialect-defs -dialect=edge)
mlir_tablegen(Edge/EdgeEnums.h.inc -gen-enum-decls)
mlir_tablegen(Edge/EdgeEnums.cpp.inc -gen-enum-defs)
mlir_tablegen(Edge/EdgeTypes.h.inc -gen-typedef-decls -typedefs-dialect=edge)
mlir_tablegen(Edge/EdgeTypes.cpp.inc -gen-typedef-defs -typedefs-dialect=edge)
mlir_tablegen(Edge/EdgeOps.h.inc -gen-op-decls)
mlir_tablegen(Edge/EdgeOps.cpp.inc -gen-op-defs)
mlir_tablegen(_ops_gen.py -gen-python-op-bindings -bind-dialect=edge)
mlir_tablegen(enums.py.in -gen-python-enum-bindings)
add_public_tablegen_target(EdgeGenerated)

# The generated enums expect to live inside the mlir package.
add_custom_command(OUTPUT _enums_gen.py DEPENDS EdgeGenerated "${CMAKE_CURRENT_BINARY_DIR}/enums.py.in"
  COMMAND sed "s/^from [.][.]ir /from mlir.ir /" enums.py.in > _enums_gen.py VERBATIM)
add_custom_target(EdgePythonEnums ALL DEPENDS _enums_gen.py)

# Linked to no MLIR library: the process that loads it, Python or mlir-opt, has the symbols.
add_library(EdgeDialect MODULE
  lib/Assembly.cpp lib/Dialect.cpp lib/Exports.cpp lib/Literals.cpp lib/Verifiers.cpp)
add_dependencies(EdgeDialect EdgeGenerated)
# The MLIR wheels have assertions on. The dialect is not hot, so -O1 shortens the build.
target_compile_options(EdgeDialect PRIVATE -fno-rtti -fno-exceptions -UNDEBUG -O1)

install(TARGETS EdgeDialect DESTINATION edge_dialect)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/_ops_gen.py" "${CMAKE_CURRENT_BINARY_DIR}/_enums_gen.py"
        DESTINATION edge_dialect)
