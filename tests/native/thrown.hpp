// Exceptions for the tests in C++.
#ifndef THROWN_HPP
#define THROWN_HPP

#include <cstdlib>

#include "expect.h"

struct OwnException {
  int detail;
};

template <class Exception, class Call> Exception thrown_by(Call call) {
  try {
    call();
  } catch (const Exception &exception) {
    return exception;
  }
  EXPECT(!"an exception");
  std::abort();
}

#endif
