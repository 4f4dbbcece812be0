// A problem with complex unknowns. Include <pddlvm.hpp>.
#ifndef PDDLVM_COMPLEX_PROBLEM_HPP
#define PDDLVM_COMPLEX_PROBLEM_HPP

#include "complex_model.hpp"
#include "problem.hpp"

namespace pddlvm {

/// A Problem whose callbacks take ComplexIn and ComplexOut in the place of each vector of unknowns. Parameters and
/// outputs stay real, and a transpose is the conjugate transpose. A setter that is not named here returns the plain
/// Problem, so it ends a chain of calls.
class ComplexProblem : public Problem {
 public:
  explicit ComplexProblem(std::int64_t unknowns, const std::string &name = "") : Problem(created(unknowns, name)) {}

  static ComplexProblem load(const std::string &path) { return ComplexProblem(Problem::load(path)); }

  template <class... Arguments> ComplexProblem &add_parameter(const std::string &name, const Arguments &...arguments) {
    return same(Problem::add_parameter(name, arguments...));
  }
  ComplexProblem &set_linear(bool linear = true) { return same(Problem::set_linear(linear)); }
  ComplexProblem &set_initial(ComplexIn u) { return same(Problem::set_initial(detail::as_parts(u))); }
  ComplexProblem &add_cases(In p, ComplexIn u) { return same(Problem::add_cases(p, detail::as_parts(u))); }

  template <class F> ComplexProblem &set_residual(F f) {
    return same(Problem::set_residual([f = std::move(f)](In u, In p, Out r) mutable {
      return f(detail::as_complex(u), p, detail::as_complex(r));
    }));
  }
  /// Leave it out if the residual is not holomorphic, as with std::norm(u).
  template <class F> ComplexProblem &set_jacobian(F f) {
    return same(Problem::set_jacobian([f = std::move(f)](In u, In p, Matrix &jacobian) mutable {
      return f(detail::as_complex(u), p, jacobian);
    }));
  }
  template <class F> ComplexProblem &set_tangent(F f) { return same(Problem::set_tangent(action(std::move(f)))); }
  template <class F> ComplexProblem &set_adjoint(F f) { return same(Problem::set_adjoint(action(std::move(f)))); }
  template <class F> ComplexProblem &set_preconditioner(F f, bool transposable = false) {
    auto of_parts = [f = std::move(f)](In r, bool transpose, Out out) mutable {
      return f(detail::as_complex(r), transpose, detail::as_complex(out));
    };
    return same(Problem::set_preconditioner(std::move(of_parts), transposable));
  }
  template <class F> ComplexProblem &set_solve(F f) {
    return same(Problem::set_solve([f = std::move(f)](In p, In start, Out u) mutable {
      return f(p, detail::as_complex(start), detail::as_complex(u));
    }));
  }
  template <class F> ComplexProblem &add_output(const std::string &name, std::int64_t size, F f) {
    return same(Problem::add_output(name, size, [f = std::move(f)](In u, In p, Out out) mutable {
      return f(detail::as_complex(u), p, out);
    }));
  }
  template <class F> ComplexProblem &add_output(const std::string &name, F f) {
    return add_output(name, 1, [f = std::move(f)](ComplexIn u, In p, Out out) mutable { out[0] = f(u, p); });
  }

  ComplexModel train(const std::string &options = "") { return ComplexModel(Problem::train(options)); }
  WithModel<ComplexPosterior, ComplexModel> infer(ComplexIn y, const Sensors &sensors, const Noise &noise, In known = {},
                                                  const std::string &options = "") {
    const auto fit = Problem::infer(detail::as_parts(y), sensors, noise, known, options);
    return {{fit.parameters, ComplexDistribution(fit.solution)}, ComplexModel(fit.model)};
  }
  WithModel<WithNoise<ComplexPosterior>, ComplexModel> infer(ComplexIn y, const Sensors &sensors, const UnknownNoise &noise,
                                                             In known = {}, const std::string &options = "") {
    const auto fit = Problem::infer(detail::as_parts(y), sensors, noise, known, options);
    return {{{fit.parameters, ComplexDistribution(fit.solution)}, fit.noise}, ComplexModel(fit.model)};
  }
  std::vector<Complex> solve(In p, ComplexIn start = {}) {
    return detail::joined(Problem::solve(p, detail::as_parts(start)));
  }
  std::vector<Complex> estimate_error(In p, ComplexIn u) {
    return detail::joined(Problem::estimate_error(p, detail::as_parts(u)));
  }

  /// The number of complex unknowns.
  std::int64_t dofs() const { return Problem::dofs() / 2; }

 private:
  explicit ComplexProblem(Problem problem) : Problem(std::move(problem)) {
    detail::require(size(PDDLVM_SIZE_PARTS) == 2, "this problem's unknowns are real. Use pddlvm::Problem for it");
  }

  static Problem created(std::int64_t unknowns, const std::string &name) {
    pddlvm_problem *handle;
    detail::check(pddlvm_problem_create_complex(name.c_str(), unknowns, &handle));
    return owning(handle);
  }

  template <class F> static auto action(F f) {
    return [f = std::move(f)](In u, In p, In v, Out out) mutable {
      return f(detail::as_complex(u), p, detail::as_complex(v), detail::as_complex(out));
    };
  }

  ComplexProblem &same(Problem &) noexcept { return *this; }
};

}  // namespace pddlvm

#endif
