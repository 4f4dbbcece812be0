// A trained model. Include <pddlvm.hpp>.
#ifndef PDDLVM_MODEL_HPP
#define PDDLVM_MODEL_HPP

#include "posterior.hpp"

namespace pddlvm {

/// A trained model. Copies share it, and it answers any number of threads.
class Model {
 public:
  /// Takes over a handle.
  explicit Model(pddlvm_model *handle) : handle_(handle, detail::Destroy()) {
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_DOFS, &dofs_));
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_KNOWN, &known_));
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_INFERRED, &inferred_));
    whole_dofs_ = dofs_;
  }

  static Model load(const std::string &path) {
    pddlvm_model *handle;
    detail::check(pddlvm_model_load(path.c_str(), &handle));
    return Model(handle);
  }

  /// Reads only the rows with those ids. Ranks load together by load_rows(path, ids, PDDLVM_MPI_RANKS(comm)).
  template <class Indices = std::initializer_list<std::int64_t>>
  static Model load_rows(const std::string &path, const Indices &ids, std::int64_t rank = 0, std::int64_t size = 1,
                         pddlvm_allreduce_fn allreduce = nullptr, void *user = nullptr) {
    pddlvm_model *handle;
    detail::check(pddlvm_model_load_rows(path.c_str(), detail::length(ids), detail::indices(ids).data(), 0, rank, size, allreduce, user, &handle));
    return Model(handle);
  }

  static Model from_bytes(Span<const char> bytes) {
    pddlvm_model *handle;
    detail::check(pddlvm_model_from_bytes(detail::length(bytes), bytes.data(), &handle));
    return Model(handle);
  }

  void save(const std::string &path) const { detail::check(pddlvm_model_save(handle(), path.c_str())); }

  /// Writes the forward query in the format of the path's ending: .onnx, .fmu, .c or .h.
  void export_to(const std::string &path, const std::string &options = "") const {
    detail::check(pddlvm_model_export(handle(), path.c_str(), options.c_str()));
  }

  /// Sobol's indices of all values together, and of each by itself. Both parts of a complex value have the same.
  Sensitivity sensitivity(const std::string &options = "") const { return sobol_indices(1, options); }
  Sensitivity sensitivity_of_each(const std::string &options = "") const {
    return sobol_indices(dofs_, "each = true\n" + options);
  }

  std::vector<char> to_bytes() const {
    std::int64_t size;
    detail::check(pddlvm_model_to_bytes(handle(), 0, nullptr, &size));
    std::vector<char> bytes(static_cast<std::size_t>(size));
    detail::check(pddlvm_model_to_bytes(handle(), size, bytes.data(), &size));
    return bytes;
  }

  /// A copy whose forward and inverse queries run on a GPU.
  Model to_device(const std::string &options = "") const {
    pddlvm_model *copy;
    detail::check(pddlvm_model_to_device(handle(), options.c_str(), &copy));
    return viewing(copy);
  }

  /// From parameter vectors to solutions.
  void forward(In p, Answer &answer) const {
    const detail::Shape shape(p, parameters());
    std::int32_t *status = detail::resize(answer, shape.count, dofs_);
    detail::check(pddlvm_forward(handle(), shape.count, shape.width, p.data(), dofs_, answer.mean.data(), answer.std.data(), status));
  }

  Answer forward(In p) const {
    Answer answer;
    forward(p, answer);
    return answer;
  }

  /// From solutions, each with its known parameters, to the inferred parameters.
  void inverse(In u, In known, Answer &answer) const {
    const detail::Shape shape = solutions(u, known);
    std::int32_t *status = detail::resize(answer, shape.count, inferred_);
    detail::check(pddlvm_inverse(handle(), shape.count, shape.width, u.data(), per_case(known, shape.count), known.data(), inferred_,
                                 answer.mean.data(), answer.std.data(), status));
  }

  Answer inverse(In u, In known = {}) const {
    Answer answer;
    inverse(u, known, answer);
    return answer;
  }

  Distribution forward_distribution(In p) const {
    const detail::Shape shape(p, parameters());
    pddlvm_distribution *solution;
    detail::check(pddlvm_forward_distribution(handle(), shape.count, shape.width, p.data(), &solution));
    return {solution, shape.count, dofs_};
  }

  Distribution inverse_distribution(In u, In known = {}) const {
    const detail::Shape shape = solutions(u, known);
    pddlvm_distribution *z;
    detail::check(pddlvm_inverse_distribution(handle(), shape.count, shape.width, u.data(), per_case(known, shape.count), known.data(), &z));
    return {z, shape.count, inferred_};
  }

  /// For each case, the derivative of the mean of unknown i by parameter j, at i * parameters() + j.
  std::vector<double> derivatives(In p) const {
    const detail::Shape shape(p, parameters());
    std::vector<double> result(p.size() * static_cast<std::size_t>(dofs_));
    detail::check(pddlvm_derivatives(handle(), shape.count, shape.width, p.data(), dofs_, result.data()));
    return result;
  }

  /// A copy with error bars fitted to solved cases: draws p from the prior, and their solutions u.
  Model calibrate(In p, In u) const {
    const detail::Shape shape(p, parameters());
    detail::require(detail::length(u) == shape.count * dofs_, "u must hold a solution for each parameter vector");
    pddlvm_model *result;
    detail::check(pddlvm_calibrate(handle(), shape.count, shape.width, p.data(), dofs_, u.data(), &result));
    return Model(result);
  }

  /// The view of some unknowns: a model that answers only those.
  template <class Indices = std::initializer_list<std::int64_t>> Model select(const Indices &unknowns) const {
    pddlvm_model *view;
    detail::check(pddlvm_model_select(handle(), detail::length(unknowns), detail::indices(unknowns).data(), 0, &view));
    return viewing(view);
  }

  /// The view of some weighted sums, each with a weight for every unknown at one time.
  Model combine(In weights) const {
    const detail::Shape shape(weights, size(PDDLVM_SIZE_LEVEL));
    pddlvm_model *view;
    detail::check(pddlvm_model_combine(handle(), shape.count, shape.width, weights.data(), &view));
    return viewing(view);
  }

  /// The times at which the model answers, one level after another. A steady one has none.
  std::vector<double> times() const {
    std::vector<double> result(static_cast<std::size_t>(size(PDDLVM_SIZE_TIMES)));
    detail::check(pddlvm_model_times(handle(), detail::length(result), result.data()));
    return result;
  }

  /// The view at any times from the first to the last.
  Model at_times(In times) const {
    pddlvm_model *view;
    detail::check(pddlvm_model_at_times(handle(), detail::length(times), times.data(), &view));
    return viewing(view);
  }

  /// The view at any points, with every component of each. It needs cells, collocation or the Chebyshev basis.
  Model at(std::int64_t dimension, In x) const {
    const detail::Shape shape(x, dimension);
    pddlvm_model *view;
    detail::check(pddlvm_model_at(handle(), shape.count, shape.width, x.data(), &view));
    return viewing(view);
  }

  /// The view of an output that the problem declared.
  Model output(const std::string &name) const {
    pddlvm_model *view;
    detail::check(pddlvm_model_output(handle(), name.c_str(), &view));
    return viewing(view);
  }

  /// The view of several outputs, one after another.
  Model outputs(const std::vector<std::string> &names) const {
    std::vector<const char *> texts;
    for (const std::string &name : names) texts.push_back(name.c_str());
    pddlvm_model *view;
    detail::check(pddlvm_model_outputs(handle(), detail::length(texts), texts.data(), &view));
    return viewing(view);
  }

  /// From noisy readings of what this model or view answers, such as model.select({3, 9}).infer(y, 0.01).
  /// NaN is a missing reading, or a known parameter to integrate over.
  Posterior infer(In y, const Noise &noise, In known = {}, const std::string &options = "") const {
    const detail::Shape shape(y, dofs_);
    const std::vector<double> &values = noise.values.values;
    pddlvm_distribution *z, *u;
    detail::check(pddlvm_infer(handle(), shape.count, shape.width, y.data(), per_case(known, shape.count), known.data(), noise.kind,
                               detail::length(values), values.data(), options.c_str(), &z, &u));
    return {{z, shape.count, inferred_}, {u, shape.count, whole_dofs_}};
  }

  /// The same for a noise that is inferred too.
  WithNoise<Posterior> infer(In y, const UnknownNoise &noise, In known = {}, const std::string &options = "") const {
    const detail::Shape shape(y, dofs_);
    pddlvm_distribution *z, *u, *levels;
    detail::check(pddlvm_infer_unknown_noise(handle(), shape.count, shape.width, y.data(), per_case(known, shape.count), known.data(),
                                             noise.handle(), options.c_str(), &z, &u, &levels));
    return {{{z, shape.count, inferred_}, {u, shape.count, whole_dofs_}}, {levels, shape.count, noise.groups()}};
  }

  /// The whole model with an observation network, fitted to readings of what this model or view answers.
  Model train_observer(In y, const Noise &noise, const std::string &options = "") const { return train_observer(y, noise, dofs_, nullptr, options); }

  /// The same for `readings` values that are a function of that.
  Model train_observer(In y, const Noise &noise, std::int64_t readings, const Function &function, const std::string &options = "") const {
    const detail::Shape shape(y, readings);
    detail::require(!function || shape.width == readings, "y must hold a whole number of observations");
    detail::Rows rows{function, static_cast<std::size_t>(dofs_), static_cast<std::size_t>(readings)};
    const std::vector<double> &values = noise.values.values;
    pddlvm_model *result;
    rows.finish(pddlvm_train_observer(handle(), function ? detail::Rows::call : nullptr, &rows, shape.count, shape.width, y.data(), noise.kind,
                                      detail::length(values), values.data(), options.c_str(), &result));
    return Model(result);
  }

  /// infer, by the observation network.
  Posterior observe(In y, In known = {}, const std::string &options = "") const {
    std::int64_t readings;
    detail::check(pddlvm_model_size(handle(), PDDLVM_SIZE_OBSERVED, &readings));
    const detail::Shape shape(y, readings);
    pddlvm_distribution *z, *u;
    detail::check(pddlvm_observe(handle(), shape.count, shape.width, y.data(), per_case(known, shape.count), known.data(), options.c_str(), &z, &u));
    return {{z, shape.count, inferred_}, {u, shape.count, whole_dofs_}};
  }

  std::int64_t dofs() const noexcept { return dofs_; }
  std::int64_t parameters() const noexcept { return known_ + inferred_; }
  std::int64_t known() const noexcept { return known_; }
  std::int64_t inferred() const noexcept { return inferred_; }

  std::string parameter_name(std::int64_t entry) const {
    const char *text;
    detail::check(pddlvm_model_parameter_name(handle(), entry, &text));
    return text;
  }

  /// The summary as JSON.
  std::string summary() const { return text(pddlvm_model_summary); }

  /// One number of the summary, such as "forward_error".
  double summary(const std::string &key) const {
    double value;
    detail::check(pddlvm_model_summary_number(handle(), key.c_str(), &value));
    return value;
  }

  /// What to know before trusting the model, a warning on each line.
  std::string warnings() const { return text(pddlvm_model_warnings); }

  /// Whether the model can be trusted, in plain words.
  std::string verdict() const { return text(pddlvm_model_verdict); }

  /// Writes the verdict with its plots as an HTML page: by what training measured, or by solved cases.
  void report(const std::string &path, In p = {}, In u = {}) const {
    detail::Shape shape(p, parameters());
    detail::require(detail::length(u) == shape.count * dofs_, "u must hold a solution for each parameter vector");
    detail::check(pddlvm_model_report(handle(), path.c_str(), shape.count, shape.width, p.data(), dofs_, u.data()));
  }

  pddlvm_model *handle() const noexcept { return handle_.get(); }

 private:
  std::int64_t size(int which) const {
    std::int64_t result;
    detail::check(pddlvm_model_size(handle(), which, &result));
    return result;
  }

  Model viewing(pddlvm_model *handle) const {
    Model view(handle);
    view.whole_dofs_ = whole_dofs_;
    return view;
  }

  Sensitivity sobol_indices(std::int64_t rows, const std::string &options) const {
    std::int64_t factors;
    detail::check(pddlvm_model_size(handle(), PDDLVM_SIZE_FACTORS, &factors));
    const std::vector<double> room(static_cast<std::size_t>(rows * factors));
    Sensitivity s{{}, room, room, room, room};
    for (std::int64_t factor = 0; factor < factors; factor++) {
      const char *name;
      detail::check(pddlvm_model_factor_name(handle(), factor, &name));
      s.names.emplace_back(name);
    }
    detail::check(pddlvm_sensitivity(handle(), options.c_str(), rows, factors, s.first.data(), s.total.data(),
                                     s.first_error.data(), s.total_error.data()));
    return s;
  }

  std::string text(int (*get)(const pddlvm_model *, const char **)) const {
    const char *result;
    detail::check(get(handle(), &result));
    return result;
  }

  /// On a rank with no rows, only the known parameters can tell the number of cases.
  detail::Shape solutions(In u, In known) const {
    detail::Shape shape(u, dofs_);
    if (dofs_ == 0) shape.count = detail::Shape(known, known_).count;
    return shape;
  }

  std::int64_t per_case(In known, std::int64_t count) const {
    if (count == 0) return known_;
    detail::require(detail::length(known) % count == 0, "known must hold the known parameters of every case, one case after another");
    return detail::length(known) / count;
  }

  std::shared_ptr<pddlvm_model> handle_;
  std::int64_t dofs_ = 0, whole_dofs_ = 0, known_ = 0, inferred_ = 0;
};

}  // namespace pddlvm

#endif
