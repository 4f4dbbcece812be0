# The C++ and Fortran bindings as targets. cmake/pddlvmConfig.cmake.in makes the same for an installed package.

add_library(pddlvm_cxx INTERFACE)
add_library(pddlvm::cxx ALIAS pddlvm_cxx)
target_include_directories(pddlvm_cxx INTERFACE bindings/cpp bindings/dealii bindings/mpi)
target_compile_features(pddlvm_cxx INTERFACE cxx_std_17)
target_link_libraries(pddlvm_cxx INTERFACE pddlvm::pddlvm)

set(fortran_sources bindings/fortran/pddlvm_c.f90 bindings/fortran/pddlvm.f90)
if(PDDLVM_EXAMPLES AND NOT CMAKE_Fortran_COMPILER)
  unset(CMAKE_Fortran_COMPILER CACHE) # one may have been installed since the last look
  unset(CMAKE_Fortran_COMPILER)
  include(CheckLanguage)
  check_language(Fortran)
endif()
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  add_library(pddlvm_fortran STATIC EXCLUDE_FROM_ALL ${fortran_sources})
  add_library(pddlvm::fortran ALIAS pddlvm_fortran)
  set_target_properties(pddlvm_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${PROJECT_BINARY_DIR}/fortran)
  target_include_directories(pddlvm_fortran PUBLIC ${PROJECT_BINARY_DIR}/fortran)
  target_link_libraries(pddlvm_fortran PUBLIC pddlvm::pddlvm)
endif()
