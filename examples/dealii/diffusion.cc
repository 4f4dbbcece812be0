// A deal.II solver gains a surrogate: -div(k (1 + bend u^2) grad u) = 8 in the unit square, with
// u = tilt x on its edge, a conductivity for each quarter, and hanging nodes around the middle of a side.
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <random>

#include <pddlvm_dealii.hpp>

#include "../scoring.h"

using namespace dealii;

struct Diffusion {
  Triangulation<2> mesh;
  FE_Q<2> element{1};
  DoFHandler<2> dofs{mesh};
  AffineConstraints<double> constraints;
  SparsityPattern pattern;

  Diffusion() {
    GridGenerator::hyper_cube(mesh);
    mesh.refine_global(4);
    for (const double radius : {0.3, 0.15}) {
      for (const auto &cell : mesh.active_cell_iterators()) {
        if (cell->center().distance({1, 0.5}) < radius) cell->set_refine_flag();
      }
      mesh.execute_coarsening_and_refinement();
    }
    dofs.distribute_dofs(element);
    constrain(0, constraints);
    DynamicSparsityPattern couplings(dofs.n_dofs());
    DoFTools::make_sparsity_pattern(dofs, couplings, constraints, false);
    pattern.copy_from(couplings);
  }

  void constrain(double tilt, AffineConstraints<double> &empty) const {
    const ScalarFunctionFromFunctionObject<2> edge([tilt](const Point<2> &x) { return tilt * x[0]; });
    DoFTools::make_hanging_node_constraints(dofs, empty);
    AssertThrow(empty.n_constraints() > 0, ExcInternalError());
    VectorTools::interpolate_boundary_values(dofs, 0, edge, empty);
    empty.close();
  }

  // p is the four conductivities, bend and tilt. Either output may be null.
  void assemble(const Vector<double> &u, pddlvm::In p, Vector<double> *residual, SparseMatrix<double> *jacobian) const {
    FEValues<2> fe(element, QGauss<2>(2), update_values | update_gradients | update_JxW_values);
    std::vector<double> values(fe.n_quadrature_points);
    std::vector<Tensor<1, 2>> gradients(fe.n_quadrature_points);
    std::vector<types::global_dof_index> indices(fe.dofs_per_cell);
    Vector<double> r(fe.dofs_per_cell);
    FullMatrix<double> j(fe.dofs_per_cell);
    for (const auto &cell : dofs.active_cell_iterators()) {
      fe.reinit(cell);
      fe.get_function_values(u, values);
      fe.get_function_gradients(u, gradients);
      const double k = p[(cell->center()[0] > 0.5) + 2 * (cell->center()[1] > 0.5)], bend = p[4];
      r = 0, j = 0;
      for (const auto q : fe.quadrature_point_indices()) {
        const double eta = k * (1 + bend * values[q] * values[q]), slope = 2 * k * bend * values[q];
        for (const auto a : fe.dof_indices()) {
          r(a) += (eta * gradients[q] * fe.shape_grad(a, q) - 8 * fe.shape_value(a, q)) * fe.JxW(q);
          for (unsigned int b = 0; jacobian && b < fe.dofs_per_cell; b++) {
            j(a, b) += (eta * fe.shape_grad(b, q) + slope * fe.shape_value(b, q) * gradients[q]) * fe.shape_grad(a, q) * fe.JxW(q);
          }
        }
      }
      cell->get_dof_indices(indices);
      if (residual) constraints.distribute_local_to_global(r, indices, *residual);
      if (jacobian) constraints.distribute_local_to_global(j, indices, *jacobian);
    }
  }

  // deal.II's own solution, by Newton's method.
  Vector<double> solve(pddlvm::In p) const {
    AffineConstraints<double> with_values;
    constrain(p[5], with_values);
    Vector<double> u(dofs.n_dofs());
    with_values.distribute(u);
    for (int iteration = 0; iteration < 50; iteration++) {
      Vector<double> step(u.size());
      SparseMatrix<double> jacobian(pattern);
      assemble(u, p, &step, &jacobian);
      SparseDirectUMFPACK().solve(jacobian, step);
      u -= step;
      with_values.distribute(u);
      if (step.linfty_norm() < 1e-10) return u;
    }
    throw std::runtime_error("Newton's method did not converge");
  }
};

int main() {
  const Diffusion solver;

  // All that pddlvm adds.
  pddlvm::Problem problem(solver.dofs.n_dofs(), "diffusion");
  problem.add_parameter("k", 4, pddlvm::uniform(0.5, 2)).add_parameter("bend", pddlvm::uniform(0, 1));
  problem.add_parameter("tilt", pddlvm::uniform(0.5, 1.5));
  pddlvm::attach(
      problem, solver.constraints, solver.pattern,
      [&](const Vector<double> &u, pddlvm::In p, Vector<double> &r) { solver.assemble(u, p, &r, nullptr); },
      [&](const Vector<double> &u, pddlvm::In p, SparseMatrix<double> &j) { solver.assemble(u, p, nullptr, &j); },
      [&](pddlvm::In p, AffineConstraints<double> &empty) { solver.constrain(p[5], empty); });
  const pddlvm::Model model = problem.train(TRAINING_OPTIONS);

  std::mt19937 engine;
  std::uniform_real_distribution<> conductivity(0.5, 2), bend(0, 1), tilt(0.5, 1.5);
  std::vector<double> cases, truth;
  for (int c = 0; c < SCORING_CASES; c++) {
    const std::vector<double> p = {conductivity(engine), conductivity(engine), conductivity(engine),
                                   conductivity(engine), bend(engine),         tilt(engine)};
    const Vector<double> u = solver.solve(p);
    cases.insert(cases.end(), p.begin(), p.end());
    truth.insert(truth.end(), u.begin(), u.end());
  }
  const pddlvm::Answer answer = model.forward(cases);
  return !accurate(model.handle(), 6e-5, static_cast<int>(model.dofs()), truth.data(), answer.mean.data(), answer.std.data());
}
