// Takes a function of the state, and gives a linear one that stands in for it: by central
// differences, or by sigma points as in (26) of docs/method.md.
#pragma once

#include <functional>

#include "small/armadillo.hpp"

namespace twofilter::detail {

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

}  // namespace twofilter::detail
