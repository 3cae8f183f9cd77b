// A second independent answer, for models that are too stiff for the dense one: the textbook Kalman
// filter and Bryson and Frazier's smoother, in 768 bits. It shares no code with the library.
//
// A number with up to 12 significant digits is read as it was typed, so that 0.1 is a tenth.
#pragma once

#include <armadillo>

#include "twofilter/smooth.hpp"

namespace twofilter::test {

struct PreciseAnswer : Estimates {
  Estimates filtered{};
  arma::cube lag_one_covariance{};
  double log_likelihood = 0;
  int repeats = 0;
  /// By which a repeat misses. It shows how far the rounding of the data has grown.
  double largest_miss = 0;
};

/// A diffuse state gets a variance of 1e60. An exact measurement that repeats others is passed
/// over.
PreciseAnswer precise_answer(const Model& model, const arma::mat& measurements);

/// What is measured without noise of the path that these values of the process noise drive from
/// `start`, rounded only at the end. The noise must be given as a factor.
arma::mat precise_readings(const Model& model, const arma::vec& start, const arma::mat& kicks);

}  // namespace twofilter::test
