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

  /// Student's weights, with 0 for the outliers.
  [[nodiscard]] arma::vec new_weights(Weighing& weighing) const;

 private:
  /// Summed over the axes, in units of the reading's own variance.
  struct Residual {
    double square = 0;
    double uncertainty = 0;
  };

  [[nodiscard]] double degrees_of_freedom() const;
  /// Whether the line through the two readings on one side misses reading k by little: for its
  /// noise, and by a squared residual of less than `most`.
  [[nodiscard]] bool continues_a_line(arma::uword k, int side, double most) const;
  void find_corners(std::vector<Weighing::Corner>& corners) const;

  const Readings& readings_;
  const arma::vec& times_;
  std::vector<Residual> residuals_;
  double axes_;
  double misfit_ = 0;
  double leverage_ = 0;
  double count_ = 0;
};

}  // namespace twofilter::detail
