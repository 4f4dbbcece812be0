# A user's project. Each program prints the forward and the inverse answer to the same two cases.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES C CXX)
include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
endif()

find_package(pddlvm 0.1 REQUIRED)

add_executable(batch-c batch.c)
target_link_libraries(batch-c PRIVATE pddlvm::pddlvm)
add_executable(batch-cxx batch.cpp)
target_link_libraries(batch-cxx PRIVATE pddlvm::cxx)
if(CMAKE_Fortran_COMPILER)
  add_executable(batch-fortran batch.f90)
  target_link_libraries(batch-fortran PRIVATE pddlvm::fortran)
endif()
