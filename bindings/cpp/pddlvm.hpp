// pddlvm for C++17: owning handles, lambdas as callbacks, and exceptions. pddlvm.h has the contract.
//
// Arrays are any contiguous container, and a batch holds one case after another. An exception
// thrown in a callback comes back out of train, check or solve as itself.
#ifndef PDDLVM_HPP
#define PDDLVM_HPP

#include "pddlvm/complex_problem.hpp"
#include "pddlvm/model.hpp"
#include "pddlvm/problem.hpp"

#endif
