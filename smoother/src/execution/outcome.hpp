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

  /// Adds an independent part.
  void include(const Outcome& part);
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
