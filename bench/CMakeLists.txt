add_host(bench-cube pddlvm cube.c)
target_compile_options(bench-cube PRIVATE -march=native $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mprefer-vector-width=512>)
