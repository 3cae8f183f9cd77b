// What the kernels report, as the summary of a result or as an error for the user.
#pragma once

#include "execution/accuracy.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

/// What became of one sequence, or of several together.
struct Outcome {
  kernel::Report report{};
  Method method = Method::equivalent;
  kernel::Precision precision = kernel::Precision::normal;
  bool exact = false;  ///< whether a measurement has no noise
  bool cut = false;    ///< whether it ran in stretches
  /// How many steps ran with settled gains, and how many in a repair.
  std::size_t settled_steps = 0;
  std::size_t repaired_steps = 0;
  /// The steps of the longest head with diffuse states, which have no details.
  std::size_t head_steps = 0;

  /// Adds an independent part.
  void include(const Outcome& part);
  /// Whether it has no fault, and is within the tolerance.
  [[nodiscard]] bool is_good(double tolerance) const {
    return report.fault == kernel::Report::Fault::none && report.rounding_error <= tolerance;
  }
};

inline Method method_of(kernel::BackwardPass pass) {
  return pass == kernel::BackwardPass::equivalent ? Method::equivalent : Method::likelihood;
}

/// Throws MethodError or DataError if the numbers of that attempt cannot be trusted.
void require_accurate(const Outcome& outcome, const Accuracy& accuracy);

DataError contradiction(std::size_t step, std::size_t component, double size);

struct UndeterminedState : DataError {
  explicit UndeterminedState(std::size_t which);

  std::size_t state;
};

}  // namespace twofilter::detail
