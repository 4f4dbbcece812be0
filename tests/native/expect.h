/* Assertions for the tests in C and C++. */
#ifndef EXPECT_H
#define EXPECT_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <pddlvm.h>

#define EXPECT(condition)                                                                      \
  do {                                                                                         \
    if (!(condition)) {                                                                        \
      fprintf(stderr, "%s:%d: %s is false; the last error is: %s\n", __FILE__, __LINE__,       \
              #condition, pddlvm_last_error());                                                \
      exit(EXIT_FAILURE);                                                                      \
    }                                                                                          \
  } while (0)

#define OK(call) EXPECT((call) == PDDLVM_OK)
#define REFUSED(call, code, words) EXPECT((call) == (code) && strstr(pddlvm_last_error(), words))
#define BAD(call, words) REFUSED(call, PDDLVM_ERROR_ARGUMENT, words)

/* Networks that compile and train in a moment. */
#define SMALL "width = 12\ndepth = 2\n"

#endif
