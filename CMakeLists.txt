cmake_minimum_required(VERSION 3.20)

file(STRINGS include/pddlvm.h version_lines REGEX "^#define PDDLVM_VERSION_")
string(REGEX MATCHALL "[0-9]+" version_parts "${version_lines}")
list(JOIN version_parts "." version)
project(pddlvm VERSION ${version} LANGUAGES C CXX)

option(PDDLVM_EXAMPLES "Build the examples and the tests" ON)
option(PDDLVM_STRICT "Make it an error when an example or a test warns, or lacks its package" OFF)
option(PDDLVM_CUDA "Fetch XLA's CUDA plugin and NVIDIA's libraries, some 5 GB" OFF)
set(PDDLVM_PLUGIN "" CACHE FILEPATH "An xla_cpu_pjrt.so to use; by default the pinned one is fetched")
set(PDDLVM_EIGEN "" CACHE PATH "A folder with Eigen 3.4's headers; by default the pinned ones are fetched")

if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  message(FATAL_ERROR "pddlvm builds on Linux with glibc only, as the XLA plugin does")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

include(cmake/Fetch.cmake)
include(cmake/Core.cmake)

include(cmake/Bindings.cmake)
include(cmake/Install.cmake)

if(PDDLVM_EXAMPLES)
  include(cmake/Hosts.cmake)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests/native)
  add_subdirectory(bench)
endif()
