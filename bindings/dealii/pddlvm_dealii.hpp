// Gives pddlvm a deal.II problem with AffineConstraints: hanging nodes and boundary values.
#ifndef PDDLVM_DEALII_HPP
#define PDDLVM_DEALII_HPP

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include <pddlvm.hpp>

namespace pddlvm {

namespace detail {

using Constraints = dealii::AffineConstraints<double>;

/// The constraints at the parameters that were last asked for.
template <class Constrain> class VaryingConstraints {
 public:
  VaryingConstraints(const Constraints &structure, Constrain constrain)
      : structure_(structure), constrain_(constrain) {}

  const Constraints &at(In p, std::size_t dofs) {
    if (std::equal(p.begin(), p.end(), parameters_.begin(), parameters_.end())) return constraints_;
    parameters_.clear();  // in case one of the next calls throws
    constraints_.clear();
    constrain_(p, constraints_);
    constraints_.close();
    for (std::size_t i = 0; i < dofs; i++) {
      if (!same_structure(i)) {
        throw std::invalid_argument("the constraint on unknown " + std::to_string(i) + " is not the one with which " +
                                    "the assembly condenses. Only boundary values may depend on the parameters");
      }
    }
    parameters_.assign(p.begin(), p.end());
    return constraints_;
  }

 private:
  bool same_structure(std::size_t i) const {
    const auto *now = constraints_.get_constraint_entries(i), *fixed = structure_.get_constraint_entries(i);
    return now && fixed ? *now == *fixed : now == fixed;
  }

  const Constraints &structure_;
  Constrain constrain_;
  Constraints constraints_;
  std::vector<double> parameters_;
};

/// `constrained(u, p)` returns the u that meets the constraints at p.
template <class Residual, class Jacobian, class Constrained>
void attach(Problem &problem, const Constraints &constraints, const dealii::SparsityPattern &pattern, Residual residual,
            Jacobian jacobian, Constrained constrained) {
  problem.set_residual([=, &constraints](In u, In p, Out r) mutable {
    const dealii::Vector<double> state = constrained(u, p);
    dealii::Vector<double> condensed(state.size());
    residual(state, p, condensed);
    for (unsigned int i = 0; i < state.size(); i++) {
      r[i] = constraints.is_constrained(i) ? u[i] - state[i] : condensed[i];
    }
  });

  auto condensed = std::make_shared<dealii::SparseMatrix<double>>(pattern);
  problem.set_jacobian([=, &constraints](In u, In p, Matrix &matrix) mutable {
    *condensed = 0;
    jacobian(constrained(u, p), p, *condensed);
    for (unsigned int i = 0; i < u.size(); i++) {
      if (const auto *entries = constraints.get_constraint_entries(i)) {
        matrix.add(i, i, 1);
        for (const auto &[column, weight] : *entries) matrix.add(i, column, -weight);
        continue;
      }
      for (auto entry = condensed->begin(i); entry != condensed->end(i); ++entry) {
        if (!constraints.is_constrained(entry->column())) matrix.add(i, entry->column(), entry->value());
      }
    }
  });
}

inline dealii::Vector<double> distributed(const Constraints &constraints, In u) {
  dealii::Vector<double> state(u.begin(), u.end());
  constraints.distribute(state);
  return state;
}

}  // namespace detail

/// Sets a problem's residual and Jacobian from the two assembly routines of a Newton solver:
///
///   residual(const dealii::Vector<double> &u, In p, dealii::Vector<double> &r)
///   jacobian(const dealii::Vector<double> &u, In p, dealii::SparseMatrix<double> &j)
///
/// Both get a u that meets `constraints`, and a zeroed output, and condense into it as
/// distribute_local_to_global does for a vector or a matrix alone. What they put in the constrained rows
/// is ignored: those become the constraints themselves, so the model's answers hold at hanging nodes too.
///
/// `constraints` must be closed, and must not change. It and `pattern` must outlive the problem.
template <class Residual, class Jacobian>
void attach(Problem &problem, const dealii::AffineConstraints<double> &constraints,
            const dealii::SparsityPattern &pattern, Residual residual, Jacobian jacobian) {
  detail::attach(problem, constraints, pattern, residual, jacobian,
                 [&constraints](In u, In) { return detail::distributed(constraints, u); });
}

/// The same, with boundary values that depend on the parameters:
///
///   constrain(In p, dealii::AffineConstraints<double> &empty)
///
/// adds all the constraints at p, those of hanging nodes too, and need not close them. They may differ
/// from `constraints` only in their inhomogeneities.
template <class Residual, class Jacobian, class Constrain>
void attach(Problem &problem, const dealii::AffineConstraints<double> &constraints,
            const dealii::SparsityPattern &pattern, Residual residual, Jacobian jacobian, Constrain constrain) {
  const auto varying = std::make_shared<detail::VaryingConstraints<Constrain>>(constraints, constrain);
  detail::attach(problem, constraints, pattern, residual, jacobian,
                 [varying](In u, In p) { return detail::distributed(varying->at(p, u.size()), u); });
}

}  // namespace pddlvm

#endif
