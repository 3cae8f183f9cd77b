// One kind of reading beside the smoothed track: what its residuals say of the noise, and how much
// each reading is to be believed.
#pragma once

#include <vector>

#include "tracks/axis_group.hpp"

namespace twofilter::detail {

class Residuals {
 public:
  /// `state` is the state of each axis that the readings measure.
  Residuals(const AxisGroup& group, const Readings& readings, arma::uword state);

  /// Over the accepted readings: the weighted sum of squared residuals, in units of the variance;
  /// the degrees of freedom that the smoother took from them; and those that are left.
  [[nodiscard]] double misfit() const { return misfit_; }
  [[nodiscard]] double leverage() const { return leverage_; }
  [[nodiscard]] double freedom() const { return std::max(count_ - leverage_, 0.0); }

  /// What the smoother took from one reading.
  [[nodiscard]] double leverage(arma::uword k) const {
    return k < residuals_.size() ? std::max(readings_.weights[k], 0.0) * residuals_[k].uncertainty
                                 : 0;
  }

  /// Student's weights, with 0 for the outliers. Moves `tails` towards what the residuals show.
  [[nodiscard]] arma::vec new_weights(double& tails) const;

 private:
  /// Summed over the axes, in units of the reading's own variance.
  struct Residual {
    double square = 0;
    double uncertainty = 0;
  };

  [[nodiscard]] double degrees_of_freedom() const;

  const Readings& readings_;
  std::vector<Residual> residuals_;
  double axes_;
  double misfit_ = 0;
  double leverage_ = 0;
  double count_ = 0;
};

/// Moves the group's `density_scales`. False if any has changed by much.
bool reweigh_motion(AxisGroup& group, const TrackOptions& options, const Residuals& position,
                    const Residuals& velocity);

}  // namespace twofilter::detail
