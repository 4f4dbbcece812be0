// A residual or a solver, with priors on its parameters. Include <pddlvm.hpp>.
#ifndef PDDLVM_PROBLEM_HPP
#define PDDLVM_PROBLEM_HPP

#include <cmath>
#include <exception>
#include <functional>
#include <list>
#include <optional>
#include <utility>

#include "matrix.hpp"
#include "model.hpp"
#include "priors.hpp"
#include "sensors.hpp"

namespace pddlvm {

/// The way to one level of time from the level before: see pddlvm_step.
struct Step {
  std::int64_t index;
  double t, dt;
  In state;
};

/// A residual, a solver or some solved cases, with priors on the parameters.
///
/// A callback handles one case, and must assign all of its output. It returns nothing, or a bool
/// that is false where it cannot evaluate.
class Problem {
 public:
  explicit Problem(std::int64_t dofs, const std::string &name = "") {
    pddlvm_problem *handle;
    detail::check(pddlvm_problem_create(name.c_str(), dofs, &handle));
    handle_.reset(handle);
  }

  static Problem load(const std::string &path) {
    pddlvm_problem *handle;
    detail::check(pddlvm_problem_load(path.c_str(), &handle));
    return owning(handle);
  }

  /// Appends a block of `size` parameters; a size of 0 makes one, with the plain name.
  Problem &add_parameter(const std::string &name, std::int64_t size, const Prior &prior, Role role = Role::inferred) {
    const std::vector<double> &a = prior.a.values, &b = prior.b.values;
    return set(pddlvm_problem_add_parameter_array(handle(), name.c_str(), size, prior.kind, detail::length(a), a.data(), detail::length(b),
                                                  b.data(), static_cast<int>(role)));
  }

  /// Appends one parameter, or a block as long as the prior's arguments.
  Problem &add_parameter(const std::string &name, const Prior &prior, Role role = Role::inferred) {
    const std::int64_t a = detail::length(prior.a.values), b = detail::length(prior.b.values);
    return add_parameter(name, a > 1 ? a : b > 1 ? b : 0, prior, role);
  }

  Problem &add_correlated(const std::string &name, const Correlated &prior, Role role = Role::inferred) {
    const std::vector<double> &mean = prior.mean.values, &covariance = prior.covariance.values;
    const std::int64_t size = std::llround(std::sqrt(static_cast<double>(covariance.size())));
    detail::require(size > 0 && size * size == detail::length(covariance), "a covariance must be a square matrix");
    return set(pddlvm_problem_add_parameter_correlated(handle(), name.c_str(), size, prior.kind, detail::length(mean), mean.data(),
                                                       covariance.data(), static_cast<int>(role)));
  }

  /// A size of 0 makes one parameter, with the plain name.
  Problem &add_quantiles(const std::string &name, std::int64_t size, const Quantiles &prior, Role role = Role::inferred) {
    const std::vector<double> &shares = prior.probabilities.values, &values = prior.values.values;
    return set(pddlvm_problem_add_parameter_quantiles(handle(), name.c_str(), size, detail::length(shares), shares.data(),
                                                      detail::length(values), values.data(), static_cast<int>(role)));
  }

  Problem &add_random_field(const std::string &name, const RandomField &field, Role role = Role::inferred) {
    const std::vector<double> &points = field.points.values, &mean = field.mean.values, &spread = field.std.values;
    const std::vector<double> &length = field.length.values;
    detail::require(field.dimension > 0 && detail::length(points) % field.dimension == 0, "each point must have `dimension` coordinates");
    return set(pddlvm_problem_add_random_field(handle(), name.c_str(), detail::length(points) / field.dimension, field.dimension,
                                               points.data(), field.log ? PDDLVM_LOGNORMAL : PDDLVM_NORMAL, detail::length(mean),
                                               mean.data(), detail::length(spread), spread.data(), detail::length(length), length.data(),
                                               field.smoothness, field.modes, static_cast<int>(role)));
  }

  Problem &set_linear(bool linear = true) { return set(pddlvm_problem_set_linear(handle(), linear)); }
  Problem &set_initial(In u) { return set(pddlvm_problem_set_initial(handle(), detail::length(u), u.data())); }

  Problem &set_coordinates(std::int64_t dimension, In x) {
    const detail::Shape shape(x, dimension);
    return set(pddlvm_problem_set_coordinates(handle(), shape.count, shape.width, x.data()));
  }

  template <class Indices = std::initializer_list<std::int64_t>> Problem &set_components(const Indices &labels) {
    return set(pddlvm_problem_set_components(handle(), detail::length(labels), detail::indices(labels).data()));
  }

  template <class Indices = std::initializer_list<std::int64_t>> Problem &set_cells(std::int64_t corners, const Indices &unknowns) {
    detail::require(corners > 0 && detail::length(unknowns) % corners == 0, "the cells must have `corners` unknowns each");
    return set(pddlvm_problem_set_cells(handle(), detail::length(unknowns) / corners, corners, detail::indices(unknowns).data(), 0));
  }

  /// Such as "tetra10": see pddlvm_problem_set_cell_type.
  Problem &set_cell_type(const std::string &name) { return set(pddlvm_problem_set_cell_type(handle(), name.c_str())); }

  /// For a hierarchical element: see pddlvm_problem_set_point_values.
  template <class Indices = std::initializer_list<std::int64_t>> Problem &set_point_values(const Indices &rows, const Indices &columns, In weights) {
    const std::int64_t entries = detail::length(weights);
    detail::require(detail::length(rows) == entries && detail::length(columns) == entries, "each weight must have a row and a column");
    return set(pddlvm_problem_set_point_values(handle(), entries, detail::indices(rows).data(), detail::indices(columns).data(), weights.data(), 0));
  }

  template <class Indices = std::initializer_list<std::int64_t>> Problem &add_field(const std::string &name, const Indices &unknowns) {
    return set(pddlvm_problem_add_field(handle(), name.c_str(), detail::length(unknowns), detail::indices(unknowns).data(), 0));
  }

  template <class Starts, class Columns> Problem &set_sparsity(const Starts &row_start, const Columns &columns) {
    return set(pddlvm_problem_set_sparsity(handle(), detail::length(row_start) - 1, detail::indices(row_start).data(), detail::length(columns),
                                           detail::indices(columns).data(), 0));
  }

  /// f(In u, In p, Out r)
  template <class F> Problem &set_residual(F f) {
    set(pddlvm_problem_set_residual(handle(), State::on_residual, state_.get()));
    state_->residual = succeeding(std::move(f));
    return *this;
  }

  /// f(In u, In p, Matrix &jacobian)
  template <class F> Problem &set_jacobian(F f) {
    set(pddlvm_problem_set_jacobian(handle(), State::on_jacobian, state_.get()));
    state_->jacobian = succeeding(std::move(f));
    return *this;
  }

  /// f(In u, In p, In v, Out out) sets out = J v.
  template <class F> Problem &set_tangent(F f) {
    set(pddlvm_problem_set_tangent(handle(), State::on_action<&State::tangent>, state_.get()));
    state_->tangent = succeeding(std::move(f));
    return *this;
  }

  /// f(In u, In p, In v, Out out) sets out = J' v.
  template <class F> Problem &set_adjoint(F f) {
    set(pddlvm_problem_set_adjoint(handle(), State::on_action<&State::adjoint>, state_.get()));
    state_->adjoint = succeeding(std::move(f));
    return *this;
  }

  /// f(In r, bool transpose, Out out) sets out = P^-1 r, or P^-T r.
  template <class F> Problem &set_preconditioner(F f, bool transposable = false) {
    set(pddlvm_problem_set_preconditioner(handle(), State::on_preconditioner, transposable, state_.get()));
    state_->preconditioner = succeeding(std::move(f));
    return *this;
  }

  /// f(In p, In start, Out u) is the host's own solver. `start` is the library's best guess, or empty.
  template <class F> Problem &set_solve(F f) {
    set(pddlvm_problem_set_solve(handle(), State::on_solve, state_.get()));
    state_->solve = succeeding(std::move(f));
    return *this;
  }

  /// A whole solution is then one level after another, and dofs() is its length.
  Problem &set_times(In times) { return set(pddlvm_problem_set_times(handle(), detail::length(times), times.data())); }

  /// f(In p, Out state) sets the `size` values of the first state, which starts with u at the first time.
  template <class F> Problem &set_begin(std::int64_t size, F f) {
    set(pddlvm_problem_set_begin(handle(), size, State::on_begin, state_.get()));
    state_->begin = succeeding(std::move(f));
    state_->state_size = static_cast<std::size_t>(size);
    return *this;
  }

  /// f(In u, In p, const Step &step, Out r)
  template <class F> Problem &set_step_residual(F f) {
    set(pddlvm_problem_set_step_residual(handle(), State::on_step_residual, state_.get()));
    state_->step_residual = succeeding(std::move(f));
    return *this;
  }

  /// f(In u, In p, const Step &step, Matrix &jacobian)
  template <class F> Problem &set_step_jacobian(F f) {
    set(pddlvm_problem_set_step_jacobian(handle(), State::on_step_jacobian, state_.get()));
    state_->step_jacobian = succeeding(std::move(f));
    return *this;
  }

  /// f(In u, In p, const Step &step, Out state) sets the next state, which by default is u.
  template <class F> Problem &set_advance(F f) {
    set(pddlvm_problem_set_advance(handle(), State::on_advance, state_.get()));
    state_->advance = succeeding(std::move(f));
    return *this;
  }

  /// Appends solved cases: parameter vectors, and a solution for each.
  Problem &add_cases(In p, In u) {
    const detail::Shape shape(p, parameters());
    const bool whole_cases = shape.width == parameters();  // or else the library refuses p
    detail::require(!whole_cases || detail::length(u) == shape.count * dofs(), "u must hold a solution for every case");
    return set(pddlvm_problem_add_cases(handle(), shape.count, shape.width, p.data(), dofs(), u.data()));
  }

  /// f(In u, In p, Out out) sets the `size` values of a named function of the solution.
  template <class F> Problem &add_output(const std::string &name, std::int64_t size, F f) {
    std::list<Output> added{{state_.get(), static_cast<std::size_t>(size), succeeding(std::move(f))}};
    set(pddlvm_problem_add_output(handle(), name.c_str(), size, State::on_output, &added.front()));
    state_->outputs.splice(state_->outputs.end(), added);
    return *this;
  }

  /// f(In u, In p) returns an output that is one number.
  template <class F> Problem &add_output(const std::string &name, F f) {
    return add_output(name, 1, [f = std::move(f)](In u, In p, Out out) mutable { out[0] = f(u, p); });
  }

  /// f(const Progress &) returns false to stop. train then returns the model so far, if there is one.
  template <class F> Problem &set_progress(F f) {
    set(pddlvm_problem_set_progress(handle(), State::on_progress, state_.get()));
    state_->progress = succeeding(std::move(f));
    return *this;
  }

  /// With pddlvm_mpi.h: set_ranks(PDDLVM_MPI_RANKS(comm)).
  Problem &set_ranks(std::int64_t rank, std::int64_t size, pddlvm_allreduce_fn allreduce, void *user) {
    return set(pddlvm_problem_set_ranks(handle(), rank, size, allreduce, user));
  }

  /// Declares that this rank holds only its own rows, in the ranks' order.
  Problem &set_rows() { return distribute(dofs() / size(PDDLVM_SIZE_PARTS), nullptr); }

  /// The same for rows with those global ids.
  template <class Indices = std::initializer_list<std::int64_t>> Problem &set_rows(const Indices &ids) {
    return distribute(detail::length(ids), detail::indices(ids).data());
  }

  void check() { finish(pddlvm_check(begin())); }

  /// `options` is TOML, such as "seed = 1\nseconds = 60". A poor model is no error: see Model::warnings.
  Model train(const std::string &options = "") {
    pddlvm_model *handle = nullptr;
    const int code = pddlvm_train(begin(), options.c_str(), &handle);
    return made(code, handle);
  }

  /// The posterior for one set of readings, from solves where it lies: see pddlvm_problem_infer.
  WithModel<Posterior, Model> infer(In y, const Sensors &sensors, const Noise &noise, In known = {},
                                    const std::string &options = "") {
    const std::vector<double> &values = noise.values.values;
    pddlvm_distribution *z = nullptr, *u = nullptr;
    pddlvm_model *focused = nullptr;
    const int code = pddlvm_problem_infer(begin(), sensors.handle(), detail::length(y), y.data(), detail::length(known),
                                          known.data(), noise.kind, detail::length(values), values.data(),
                                          options.c_str(), &z, &u, &focused);
    Posterior answer = posterior(z, u);
    return {std::move(answer), made(code, focused)};
  }

  /// The same for a noise that is inferred too.
  WithModel<WithNoise<Posterior>, Model> infer(In y, const Sensors &sensors, const UnknownNoise &noise, In known = {},
                                               const std::string &options = "") {
    pddlvm_distribution *z = nullptr, *u = nullptr, *levels = nullptr;
    pddlvm_model *focused = nullptr;
    const int code = pddlvm_problem_infer_unknown_noise(begin(), sensors.handle(), detail::length(y), y.data(),
                                                        detail::length(known), known.data(), noise.handle(),
                                                        options.c_str(), &z, &u, &levels, &focused);
    WithNoise<Posterior> answer{posterior(z, u), {levels, 1, noise.groups()}};
    return {std::move(answer), made(code, focused)};
  }

  /// The last good model of a train or an infer that a callback's exception ended.
  const std::optional<Model> &interrupted() const noexcept { return interrupted_; }

  /// Solves in full, by the host's own solver or Newton's method, from `start` if given. A case that fails throws.
  std::vector<double> solve(In p, In start = {}) {
    const detail::Shape shape(p, parameters());
    std::vector<double> u(static_cast<std::size_t>(shape.count * dofs()));
    detail::require(start.size() == 0 || start.size() == u.size(), "start must hold a solution for every case");
    finish(pddlvm_solve(begin(), shape.count, shape.width, p.data(), dofs(), start.size() ? start.data() : nullptr, u.data(), nullptr, nullptr));
    return u;
  }

  /// About what must be added to each approximate solution, from its preconditioned residual.
  std::vector<double> estimate_error(In p, In u) {
    const detail::Shape shape(p, parameters());
    detail::require(detail::length(u) == shape.count * dofs(), "u must hold a solution for every case");
    std::vector<double> error(u.size());
    finish(pddlvm_estimate_error(begin(), shape.count, shape.width, p.data(), dofs(), u.data(), error.data()));
    return error;
  }

  std::int64_t dofs() const { return size(PDDLVM_SIZE_DOFS); }
  std::int64_t parameters() const { return size(PDDLVM_SIZE_PARAMETERS); }
  pddlvm_problem *handle() const noexcept { return handle_.get(); }

 private:
  struct State;

  struct Output {
    State *state;
    std::size_t size;
    std::function<bool(In, In, Out)> evaluate;
  };

  /// The callbacks, at an address that outlasts a move of the problem.
  struct State {
    using Action = std::function<bool(In, In, In, Out)>;
    std::function<bool(In, In, Out)> residual, solve;
    std::list<Output> outputs;  // a list, since the library holds the address of each
    std::function<bool(In, In, Matrix &)> jacobian;
    Action tangent, adjoint;
    std::function<bool(In, bool, Out)> preconditioner;
    std::function<bool(const Progress &)> progress;
    std::function<bool(In, Out)> begin;
    std::function<bool(In, In, const Step &, Out)> step_residual, advance;
    std::function<bool(In, In, const Step &, Matrix &)> step_jacobian;
    std::size_t n = 0, m = 0;               // the unknowns and the parameters
    std::size_t level = 0, state_size = 0;  // the unknowns at one time, and the values of the first state
    std::exception_ptr thrown;
    bool distributed = false;

    /// Runs one(state, i) for each case. An exception must not pass through the library's frames, and a
    /// rank must not leave a batch that the others go on with.
    template <class One> static int each(void *user, std::int64_t count, One one) noexcept {
      State &s = *static_cast<State *>(user);
      int answer = PDDLVM_DONE;
      for (std::size_t i = 0; i < static_cast<std::size_t>(count) && (answer == PDDLVM_DONE || s.distributed); i++) {
        try {
          if (!one(s, i) && answer == PDDLVM_DONE) answer = PDDLVM_FAILED;
        } catch (...) {
          if (!s.thrown) s.thrown = std::current_exception();
          answer = PDDLVM_STOP;
        }
      }
      return answer;
    }

    static int on_residual(void *user, std::int64_t count, const double *u, const double *p, double *r) {
      return each(user, count, [=](State &s, std::size_t i) { return s.residual(In(u + i * s.n, s.n), In(p + i * s.m, s.m), Out(r + i * s.n, s.n)); });
    }

    static int on_jacobian(void *user, const double *u, const double *p, pddlvm_matrix *handle) {
      return each(user, 1, [=](State &s, std::size_t) {
        Matrix matrix(handle);
        return s.jacobian(In(u, s.n), In(p, s.m), matrix) && (matrix.flush(), true);
      });
    }

    template <Action State::*action>
    static int on_action(void *user, std::int64_t count, const double *u, const double *p, const double *v, double *out) {
      return each(user, count, [=](State &s, std::size_t i) { return (s.*action)(In(u, s.n), In(p, s.m), In(v + i * s.n, s.n), Out(out + i * s.n, s.n)); });
    }

    static int on_preconditioner(void *user, std::int64_t count, int transpose, const double *r, double *out) {
      return each(user, count, [=](State &s, std::size_t i) { return s.preconditioner(In(r + i * s.level, s.level), transpose != 0, Out(out + i * s.level, s.level)); });
    }

    static int on_solve(void *user, const double *p, const double *start, double *u) {
      return each(user, 1, [=](State &s, std::size_t) {
        return s.solve(In(p, s.m), In(start, start ? s.n : 0), Out(u, s.n));
      });
    }

    static Step step_of(const pddlvm_step *step) {
      return {step->index, step->t, step->dt, In(step->state, static_cast<std::size_t>(step->size))};
    }

    static int on_begin(void *user, const double *p, double *state) {
      return each(user, 1, [=](State &s, std::size_t) { return s.begin(In(p, s.m), Out(state, s.state_size)); });
    }

    static int on_step_residual(void *user, const double *u, const double *p, const pddlvm_step *step, double *r) {
      return each(user, 1, [=](State &s, std::size_t) {
        return s.step_residual(In(u, s.level), In(p, s.m), step_of(step), Out(r, s.level));
      });
    }

    static int on_step_jacobian(void *user, const double *u, const double *p, const pddlvm_step *step, pddlvm_matrix *handle) {
      return each(user, 1, [=](State &s, std::size_t) {
        Matrix matrix(handle);
        return s.step_jacobian(In(u, s.level), In(p, s.m), step_of(step), matrix) && (matrix.flush(), true);
      });
    }

    static int on_advance(void *user, const double *u, const double *p, const pddlvm_step *step, double *state) {
      return each(user, 1, [=](State &s, std::size_t) {
        return s.advance(In(u, s.level), In(p, s.m), step_of(step), Out(state, static_cast<std::size_t>(step->size)));
      });
    }

    static int on_output(void *user, const double *u, const double *p, double *out) {
      const Output &output = *static_cast<Output *>(user);
      return each(output.state, 1, [&](State &s, std::size_t) {
        return output.evaluate(In(u, s.n), In(p, s.m), Out(out, output.size));
      });
    }

    static int on_progress(void *user, const Progress *now) {
      return each(user, 1, [=](State &s, std::size_t) { return s.progress(*now); }) == PDDLVM_DONE ? PDDLVM_DONE : PDDLVM_STOP;
    }
  };

  friend class ComplexProblem;

  Problem() = default;

  static Problem owning(pddlvm_problem *handle) {
    Problem problem;
    problem.handle_.reset(handle);
    return problem;
  }

  /// Returns f as a copyable function that says whether it succeeded.
  template <class F> static auto succeeding(F f) {
    return [shared = std::make_shared<F>(std::move(f))](auto &&...arguments) -> bool {
      using Result = decltype((*shared)(arguments...));
      static_assert(std::is_void_v<Result> || std::is_same_v<Result, bool>, "a callback returns void or bool");
      if constexpr (std::is_void_v<Result>) {
        return (*shared)(arguments...), true;
      } else {
        return (*shared)(arguments...);
      }
    };
  }

  Problem &set(int code) { return detail::check(code), *this; }

  Problem &distribute(std::int64_t count, const std::int64_t *ids) {
    set(pddlvm_problem_set_rows(handle(), count, ids, 0));
    state_->distributed = true;
    return *this;
  }

  std::int64_t size(int which) const {
    std::int64_t result;
    detail::check(pddlvm_problem_size(handle(), which, &result));
    return result;
  }

  pddlvm_problem *begin() {
    const auto n = static_cast<std::size_t>(dofs()), m = static_cast<std::size_t>(parameters());
    state_->n = n, state_->m = m;
    state_->level = static_cast<std::size_t>(size(PDDLVM_SIZE_LEVEL));
    return handle();
  }

  void finish(int code) {
    if (state_->thrown) std::rethrow_exception(std::exchange(state_->thrown, nullptr));
    detail::check(code);
  }

  /// Finishes a call that may have made a model, even if it was stopped.
  Model made(int code, pddlvm_model *handle) {
    std::unique_ptr<pddlvm_model, detail::Destroy> owner(handle);
    if (handle && state_->thrown) interrupted_.emplace(owner.release());
    finish(handle ? static_cast<int>(PDDLVM_OK) : code);
    return Model(owner.release());
  }

  Posterior posterior(pddlvm_distribution *parameters, pddlvm_distribution *solution) const {
    return {{parameters, 1, size(PDDLVM_SIZE_INFERRED)}, {solution, 1, dofs()}};
  }

  std::unique_ptr<State> state_ = std::make_unique<State>();
  std::unique_ptr<pddlvm_problem, detail::Destroy> handle_;
  std::optional<Model> interrupted_;
};

}  // namespace pddlvm

#endif
