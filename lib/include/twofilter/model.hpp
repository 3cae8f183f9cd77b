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
  /// One entry for each state.
  arma::vec mean{};
  /// Of any rank.
  arma::mat covariance{};
  /// Empty, or one flag per state. Nothing at all is known of a flagged state: its mean and its
  /// row and column of the covariance have no effect.
  std::vector<bool> diffuse{};
};

/// output = matrix * input + offset + noise
struct Equation {
  /// It has a row for each output, and a column for each input.
  Matrices matrix{};
  /// Independent from step to step.
  Noise noise{};
  /// Zero if it is empty.
  Vectors offset{};
};

/// A linear-Gaussian Markov model, as its matrices.
struct Model {
  /// The law of the first state.
  Prior prior{};
  /// Transition k leads from step k to step k + 1, so a list has one entry fewer than the steps.
  Equation transition{};
  /// What is measured of the state at each step.
  Equation measurement{};
};

/// The number of steps that the model is for, if any of its parameters is given per step.
[[nodiscard]] std::optional<std::size_t> listed_steps(const Model& model);

}  // namespace twofilter
