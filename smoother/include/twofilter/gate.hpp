// Gating: how well a plot fits a track, without changing the track.
//
//   const twofilter::Gate gate = track.gate(time, sensor);
//   for (const arma::vec& plot : plots) consider(gate.score(plot).squared_distance);
#pragma once

#include <armadillo>
#include <memory>

#include "twofilter/sensors.hpp"

namespace twofilter {

namespace detail {
struct GateMaker;
struct GateParts;
}  // namespace detail

/// Over the components that the plot has.
struct PlotScore {
  /// Of the residual, in its covariance. For the track's own plots it follows a chi-square law.
  double squared_distance = 0;
  /// Of the plot given all that the track has taken, with Gaussian noise.
  double log_likelihood = 0;
};

/// How a plot differs from what was predicted.
struct Innovation : PlotScore {
  /// What the sensor should have measured.
  arma::vec predicted{};
  /// The plot less the prediction: the short way round for an angle, and 0 where it is missing.
  arma::vec residual{};
  /// Of the residual.
  arma::mat covariance{};
};

/// What one sensor should measure of one track at one time. It stays as it is when its stream goes
/// on or ends, and several threads may use it at once. A bad plot gets a DataError.
class Gate {
 public:
  /// The measurement that is expected.
  [[nodiscard]] const arma::vec& predicted() const;
  /// Of the residual of a plot that brings no facts of its own.
  [[nodiscard]] const arma::mat& covariance() const;

  /// A plot's own facts take the place of those that the gate was made with.
  [[nodiscard]] PlotScore score(const arma::vec& values) const;
  /// The same for a plot that has some.
  [[nodiscard]] PlotScore score(const arma::vec& values, const Facts& facts) const;
  /// The score, with the residual and its covariance.
  [[nodiscard]] Innovation innovation(const arma::vec& values, const Facts& facts = {}) const;

 private:
  friend struct detail::GateMaker;
  explicit Gate(std::shared_ptr<const detail::GateParts> parts) : parts_(std::move(parts)) {}

  std::shared_ptr<const detail::GateParts> parts_;
};

}  // namespace twofilter
