// Which states each form ties together, and the check of a SequenceModel against that.
#pragma once

#include <cstddef>
#include <optional>

#include "twofilter/forms.hpp"

namespace twofilter::detail {

class Shape {
 public:
  /// Throws ModelError if the form has no such boundary.
  Shape(Form form, std::optional<Boundary> boundary, std::size_t steps);

  [[nodiscard]] Form form() const { return form_; }
  [[nodiscard]] std::optional<Boundary> boundary() const { return boundary_; }
  [[nodiscard]] std::size_t steps() const { return last_ + 1; }
  [[nodiscard]] bool is_markov() const;
  [[nodiscard]] bool is_backward() const;
  /// Whether both ends come before the states between them.
  [[nodiscard]] bool is_closed() const { return boundary_.has_value(); }

  /// The step that is i-th in the form's own direction of time.
  [[nodiscard]] std::size_t along(std::size_t i) const { return is_backward() ? last_ - i : i; }
  /// The end that is generated first, and the other one.
  [[nodiscard]] std::size_t first_end() const;
  [[nodiscard]] std::size_t second_end() const { return last_ - first_end(); }
  /// The step that is generated i-th.
  [[nodiscard]] std::size_t generated(std::size_t i) const;
  /// The end given which the sequence is Markov.
  [[nodiscard]] std::size_t anchor_end() const { return along(is_closed() ? last_ : 0); }

  /// The steps that neighbour[k] and anchor[k] multiply, if any.
  [[nodiscard]] std::optional<std::size_t> neighbour(std::size_t k) const;
  [[nodiscard]] std::optional<std::size_t> anchor(std::size_t k) const;

 private:
  Form form_;
  std::optional<Boundary> boundary_;
  std::size_t last_;
};

/// Checks the model, but for its noise being semidefinite, and returns its shape.
Shape check_sequence(const SequenceModel& model);

inline std::size_t state_size(const SequenceModel& model) {
  return model.noise.given().values().n_rows;
}

/// anchor[k], which may have been left out.
arma::mat anchor_at(const SequenceModel& model, std::size_t k);

}  // namespace twofilter::detail
