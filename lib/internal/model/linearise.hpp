// Takes a function of the state, and gives a linear one that stands in for it: by central
// differences, or by sigma points as in (23) of docs/method.md.
#pragma once

#include <functional>
#include <span>

#include "small/armadillo.hpp"

namespace twofilter::detail {

/// Where to linearise: about a state, and by sigma points if that has a spread.
struct About {
  const double* state = nullptr;
  const small::Dense* spread = nullptr;
};

struct VectorFunction {
  int inputs;
  int outputs;
  /// Writes the outputs.
  std::function<void(const double* input, double* output)> evaluate;
  /// If not null, which outputs wrap at a full turn.
  const std::vector<bool>* angles = nullptr;
};

/// outputs x inputs
small::Dense central_differences(const VectorFunction& function, const double* at);

/// output = value + slope (input - mean) + misses * white noise
struct SigmaFit {
  small::Storage<double> value;
  small::Dense slope;
  small::Dense misses;
};

/// The inputs are the leading states of `covariance`, which may be singular.
SigmaFit sigma_point_regression(const VectorFunction& function, const double* mean,
                                const small::Dense& covariance);

/// (24): a factor of the covariance of the second-order term, across the spread of those inputs
/// in which the function may bend. It is infinite if the function has no value somewhere there.
/// The variances of the outputs across that spread are added to `variances`, unless it is null.
small::Dense curvature_across(const VectorFunction& function, const About& about,
                              std::span<const int> bending, double* variances = nullptr);

}  // namespace twofilter::detail
