// A trained model and its answers. Include <pddlvm.hpp>.
#ifndef PDDLVM_MODEL_HPP
#define PDDLVM_MODEL_HPP

#include <memory>

#include "common.hpp"

namespace pddlvm {

/// Value j of case i is mean[i * width + j]. Passing an old answer to a query reuses its memory.
struct Answer {
  std::size_t width = 0;
  std::vector<double> mean, std;
  std::vector<Status> status;

  /// Whether every case is Status::ok.
  bool ok() const {
    for (Status s : status) {
      if (s != Status::ok) return false;
    }
    return true;
  }
};

namespace detail {

inline std::int32_t *resize(Answer &answer, std::int64_t count, std::int64_t width) {
  answer.width = static_cast<std::size_t>(width);
  answer.status.resize(static_cast<std::size_t>(count));
  answer.mean.resize(answer.status.size() * answer.width);
  answer.std.resize(answer.mean.size());
  return reinterpret_cast<std::int32_t *>(answer.status.data());
}

}  // namespace detail

/// A trained model. Copies share it, and it answers any number of threads.
class Model {
 public:
  /// Takes over a handle.
  explicit Model(pddlvm_model *handle) : handle_(handle, detail::Destroy()) {
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_DOFS, &dofs_));
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_KNOWN, &known_));
    detail::check(pddlvm_model_size(handle, PDDLVM_SIZE_INFERRED, &inferred_));
  }

  static Model load(const std::string &path) {
    pddlvm_model *handle;
    detail::check(pddlvm_model_load(path.c_str(), &handle));
    return Model(handle);
  }

  static Model from_bytes(Span<const char> bytes) {
    pddlvm_model *handle;
    detail::check(pddlvm_model_from_bytes(detail::length(bytes), bytes.data(), &handle));
    return Model(handle);
  }

  void save(const std::string &path) const { detail::check(pddlvm_model_save(handle(), path.c_str())); }

  std::vector<char> to_bytes() const {
    std::int64_t size;
    detail::check(pddlvm_model_to_bytes(handle(), 0, nullptr, &size));
    std::vector<char> bytes(static_cast<std::size_t>(size));
    detail::check(pddlvm_model_to_bytes(handle(), size, bytes.data(), &size));
    return bytes;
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
    const detail::Shape shape(u, dofs_);
    std::int32_t *status = detail::resize(answer, shape.count, inferred_);
    detail::check(pddlvm_inverse(handle(), shape.count, shape.width, u.data(), per_case(known, shape.count), known.data(), inferred_,
                                 answer.mean.data(), answer.std.data(), status));
  }

  Answer inverse(In u, In known = {}) const {
    Answer answer;
    inverse(u, known, answer);
    return answer;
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

  pddlvm_model *handle() const noexcept { return handle_.get(); }

 private:
  std::string text(int (*get)(const pddlvm_model *, const char **)) const {
    const char *result;
    detail::check(get(handle(), &result));
    return result;
  }

  std::int64_t per_case(In known, std::int64_t count) const {
    if (count == 0) return known_;
    detail::require(detail::length(known) % count == 0, "known must hold the known parameters of every case, one case after another");
    return detail::length(known) / count;
  }

  std::shared_ptr<pddlvm_model> handle_;
  std::int64_t dofs_ = 0, known_ = 0, inferred_ = 0;
};

}  // namespace pddlvm

#endif
