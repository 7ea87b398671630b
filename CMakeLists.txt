cmake_minimum_required(VERSION 3.20)
project(edge-mlir LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
find_package(Python REQUIRED COMPONENTS Interpreter)

add_subdirectory(dialect)
add_subdirectory(runtime)
