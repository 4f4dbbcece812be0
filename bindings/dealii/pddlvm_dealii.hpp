// Gives pddlvm a deal.II problem with AffineConstraints: hanging nodes and boundary values.
#ifndef PDDLVM_DEALII_HPP
#define PDDLVM_DEALII_HPP

#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

#include <pddlvm.hpp>

namespace pddlvm {

/// Sets a problem's residual and Jacobian from the two assembly routines of a Newton solver:
///
///   residual(const dealii::Vector<double> &u, In p, dealii::Vector<double> &r)
///   jacobian(const dealii::Vector<double> &u, In p, dealii::SparseMatrix<double> &j)
///
/// Both get a u that meets `constraints`, and a zeroed output, and condense into it as
/// distribute_local_to_global does. What they put in the constrained rows is ignored: those become
/// the constraints themselves, so the model's answers hold at hanging nodes too.
///
/// `constraints` must be closed. It and `pattern` must outlive the problem.
template <class Residual, class Jacobian>
void attach(Problem &problem, const dealii::AffineConstraints<double> &constraints, const dealii::SparsityPattern &pattern,
            Residual residual, Jacobian jacobian) {
  const auto constrained = [&constraints](In u) {
    dealii::Vector<double> state(u.begin(), u.end());
    constraints.distribute(state);
    return state;
  };

  problem.set_residual([=, &constraints](In u, In p, Out r) mutable {
    const dealii::Vector<double> state = constrained(u);
    dealii::Vector<double> condensed(state.size());
    residual(state, p, condensed);
    for (unsigned int i = 0; i < state.size(); i++) r[i] = constraints.is_constrained(i) ? u[i] - state[i] : condensed[i];
  });

  auto condensed = std::make_shared<dealii::SparseMatrix<double>>(pattern);
  problem.set_jacobian([=, &constraints](In u, In p, Matrix &matrix) mutable {
    *condensed = 0;
    jacobian(constrained(u), p, *condensed);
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

}  // namespace pddlvm

#endif
