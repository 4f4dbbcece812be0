# What the examples and the tests share.

function(add_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${PDDLVM_STRICT}>:-Werror>
    "$<$<COMPILE_LANG_AND_ID:Fortran,GNU>:-std=f2008;-fcheck=all,no-array-temps;-ffpe-trap=invalid,zero,overflow>")
endfunction()

# `make` builds the library, the commands and the demo. The other programs wait for this target.
add_custom_target(tests)

function(add_host name binding)
  add_executable(${name} EXCLUDE_FROM_ALL ${ARGN})
  add_dependencies(tests ${name})
  add_warnings(${name})
  set_target_properties(${name} PROPERTIES Fortran_MODULE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${name})
  target_link_libraries(${name} PRIVATE pddlvm::${binding} m)
endfunction()

# Names a test as skipped for want of a package.
function(skip_test name package)
  if(PDDLVM_STRICT)
    message(FATAL_ERROR "${name} needs ${package}")
  endif()
  add_test(NAME ${name} COMMAND sh -c "echo 'needs ${package}'; exit 77")
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77)
endfunction()

if(TARGET pddlvm_fortran)
  add_warnings(pddlvm_fortran)
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET)

# Runs a target on some ranks of this machine, however few its cores.
function(add_mpi_test name ranks target)
  add_test(NAME ${name} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${target}> ${ARGN})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 ENVIRONMENT
    "OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_btl=self,vader;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
endfunction()

# The environment of a test on one rank, which needs neither a daemon nor a network.
set(one_rank "OMPI_MCA_ess_singleton_isolated=1;OMPI_MCA_btl=self")

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(PETSC QUIET IMPORTED_TARGET petsc>=3.18)
  set(PDDLVM_COMPLEX_PETSC /usr/lib/petscdir/petsc-complex CACHE PATH "A PETSc with complex scalars, for the tests")
  pkg_check_modules(COMPLEX_PETSC QUIET IMPORTED_TARGET ${PDDLVM_COMPLEX_PETSC}/lib/pkgconfig/petsc.pc)
endif()

# A third argument names the PETSc to link, in the place of the default one.
function(add_petsc_host name source)
  set(petsc ${ARGN} PETSC)
  list(GET petsc 0 petsc)
  add_host(${name} pddlvm ${source})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/bindings/petsc ${PROJECT_SOURCE_DIR}/bindings/mpi)
  target_link_libraries(${name} PRIVATE PkgConfig::${petsc} MPI::MPI_C)
endfunction()
