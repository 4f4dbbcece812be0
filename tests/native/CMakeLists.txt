add_host(test-api pddlvm api.c)
target_compile_definitions(test-api PRIVATE VERSION="${PROJECT_VERSION}")
add_test(NAME api COMMAND test-api)
# The library never prints.
set_tests_properties(api PROPERTIES FAIL_REGULAR_EXPRESSION ".")
