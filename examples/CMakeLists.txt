add_host(example-demo c/demo.c)
add_host(example-c c/rod.c)
add_test(NAME example-c COMMAND example-c)
