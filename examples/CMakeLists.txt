add_host(example-demo pddlvm c/demo.c)
set_target_properties(example-demo PROPERTIES EXCLUDE_FROM_ALL OFF)

add_host(example-c pddlvm c/rod.c)
add_test(NAME example-c COMMAND example-c)

add_host(example-cpp cxx cpp/rod.cpp)
add_test(NAME example-cpp COMMAND example-cpp)

if(TARGET pddlvm::fortran)
  add_host(example-fortran fortran fortran/rod.f90)
  add_test(NAME example-fortran COMMAND example-fortran)
else()
  skip_test(example-fortran "a Fortran compiler")
endif()

add_subdirectory(dealii)
add_subdirectory(petsc)
