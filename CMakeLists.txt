cmake_minimum_required(VERSION 3.18)
project(tinydem LANGUAGES CXX)

option(TINYDEM_FLOAT "Compute in single precision" OFF)
option(TINYDEM_DISPATCH "Also compile for AVX2 and AVX-512, and choose at run time" ON)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
find_package(OpenMP COMPONENTS CXX)  # Without it, the engine runs serially.

set(CMAKE_CXX_STANDARD 17)  # for the bindings; the engine is C++11
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

# The first flag keeps the bits the same on every processor. The others let roots vectorise.
add_compile_options(-ffp-contract=off -fno-math-errno -fno-trapping-math)
# The engine has lanes of its own. Pairing a vector's x and y besides only stalls the processor.
add_compile_options(-fno-tree-slp-vectorize)
if(TINYDEM_FLOAT)
  add_compile_definitions(TINYDEM_REAL=float)
endif()
if(OpenMP_CXX_FOUND)
  link_libraries(OpenMP::OpenMP_CXX)
endif()

add_library(bindings OBJECT cpp/bindings/module.cpp)
target_link_libraries(bindings PRIVATE pybind11::module)
target_compile_options(bindings PRIVATE -O1)  # builds faster

# There is a module for each instruction set, and python/tinydem/_engine/core.py picks one.
set(instruction_sets baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" X86_64)
if(TINYDEM_DISPATCH AND X86_64)
  list(APPEND instruction_sets avx2 avx512f)
endif()
foreach(name ${instruction_sets})
  pybind11_add_module(_core_${name} NO_EXTRAS cpp/tinydem.cpp $<TARGET_OBJECTS:bindings>)
  if(NOT name STREQUAL baseline)
    target_compile_options(_core_${name} PRIVATE -m${name})
  endif()
  install(TARGETS _core_${name} LIBRARY DESTINATION tinydem)
endforeach()
