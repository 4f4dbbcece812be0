function(add_example name)
  add_executable(example-${name} ${ARGN})
  target_compile_options(example-${name} PRIVATE -Wall -Wextra -pedantic)
  target_link_libraries(example-${name} PRIVATE pddlvm::pddlvm m)
endfunction()

add_example(demo c/demo.c)
add_example(c c/rod.c)
add_test(NAME example-c COMMAND example-c)
