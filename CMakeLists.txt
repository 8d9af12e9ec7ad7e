cmake_minimum_required(VERSION 3.18)
project(tinydem LANGUAGES CXX)

option(TINYDEM_FLOAT "Compute in single precision" OFF)
option(TINYDEM_DISPATCH "Also compile for AVX2 and AVX-512, and choose at run time" ON)

set(PYBIND11_FINDPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)
pybind11_add_module(_core NO_EXTRAS cpp/bindings.cpp cpp/tinydem.cpp)
target_compile_features(_core PRIVATE cxx_std_17)  # for the bindings; the engine is C++11

# The first flag keeps the bits the same on every processor. The others let loops vectorise.
target_compile_options(_core PRIVATE -ffp-contract=off -fno-math-errno -fno-trapping-math)
set_source_files_properties(cpp/bindings.cpp PROPERTIES COMPILE_OPTIONS -O1)  # builds faster

if(TINYDEM_FLOAT)
  target_compile_definitions(_core PRIVATE TINYDEM_REAL=float)
endif()
if(NOT TINYDEM_DISPATCH)
  target_compile_definitions(_core PRIVATE TINYDEM_BASELINE)
endif()
find_package(OpenMP COMPONENTS CXX)  # Without it, the engine runs serially.
if(OpenMP_CXX_FOUND)
  target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
endif()

install(TARGETS _core LIBRARY DESTINATION tinydem)
