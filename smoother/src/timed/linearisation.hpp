// Takes a timed problem and a path, and gives the model of matrices that holds near that path, and
// what a path costs.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// Refers to the problem.
class LinearisedProblem {
 public:
  explicit LinearisedProblem(const TimedProblem& problem);

  /// By sigma points if the path has `covariances`.
  void about(const arma::mat& path, const arma::cube* covariances = nullptr);
  void linearise_sensors(const arma::mat& path, const arma::cube* covariances = nullptr);
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const arma::mat& values() const { return values_; }
  /// Those that are given by their step, which `model` leaves out.
  [[nodiscard]] const std::vector<Waypoint>& waypoints() const { return waypoints_; }
  [[nodiscard]] Smoothed smooth(const SmoothOptions& options) const;

  /// Twice the negative log-density of the measurements given the path, less a constant.
  [[nodiscard]] double sensor_cost(const arma::mat& path) const;
  /// The same for the path itself, if the motion is not linear. It is linearised by Jacobians.
  [[nodiscard]] double motion_cost(const arma::mat& path) const;

  /// Half the gradient of the path's own cost, at the smoothed mean of the last linearisation.
  /// There it balances the pull of the measurements, so no covariance need be inverted.
  [[nodiscard]] arma::mat pull(const arma::mat& smoothed) const;

 private:
  [[nodiscard]] arma::uword steps() const { return values_.n_cols; }

  /// Calls `visit(reading, span, k)` wherever a sensor has measured anything.
  template <class Visit>
  void for_each_measurement(Visit visit) const;
  void linearise_motion(const arma::mat& path, const arma::cube* covariances);

  const TimedProblem& problem_;
  Model model_;
  arma::mat values_;
  /// Empty unless it has an attitude.
  arma::mat path_;
  std::vector<Waypoint> waypoints_;
  bool has_transition_ = false;
};

}  // namespace twofilter::detail
