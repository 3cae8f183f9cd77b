// The linear-Gaussian Markov model, equation (1) of docs/method.md:
//
//   x[k+1] = transition.matrix  x[k] + transition.offset  + transition.noise
//   y[k]   = measurement.matrix x[k] + measurement.offset + measurement.noise
//
// Any matrix and any covariance may be singular or zero. A model is plain data: the function that
// uses it checks it, and throws ModelError. Only the rows of a missing measurement may be NaN.
#pragma once

#include <armadillo>
#include <cstddef>
#include <optional>
#include <vector>

#include "twofilter/per_step.hpp"

namespace twofilter {

/// The law of the state at step 0, before the measurement of that step.
struct Prior {
  arma::vec mean{};
  arma::mat covariance{};
  /// Empty, or one flag per state. Nothing at all is known of a flagged state: its mean and its
  /// row and column of the covariance have no effect.
  std::vector<bool> diffuse{};
};

/// output = matrix * input + offset + noise
struct Equation {
  Matrices matrix{};
  Noise noise{};
  Vectors offset{};
};

struct Model {
  Prior prior{};
  /// Transition k leads from step k to step k + 1, so a list has one entry fewer than the steps.
  Equation transition{};
  Equation measurement{};
};

/// The number of steps that the model is for, if any of its parameters is given per step.
[[nodiscard]] std::optional<std::size_t> listed_steps(const Model& model);

}  // namespace twofilter
