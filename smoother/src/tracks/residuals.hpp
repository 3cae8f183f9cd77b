// One pass of the smoother as evidence: what its residuals say of the noise, and how much each
// reading is to be believed.
#pragma once

#include <vector>

#include "tracks/axis_group.hpp"

namespace twofilter::detail {

/// Of a variance.
struct Evidence {
  double squares = 0;
  double freedom = 0;

  void add(const Evidence& other) {
    squares += other.squares;
    freedom += other.freedom;
  }

  /// The estimate, if another one counts for so many degrees of freedom.
  [[nodiscard]] double drawn_to(double other, double weight) const {
    return (squares + weight * other) / (freedom + weight);
  }
};

class Residuals {
 public:
  /// `state` is the state of each axis that the readings measure.
  Residuals(const AxisGroup& group, const Readings& readings, arma::uword state);

  /// Of the accepted readings' variance.
  [[nodiscard]] Evidence evidence() const {
    return {misfit_ * readings_.variance, std::max(count_ - leverage_, 0.0)};
  }

  /// The degrees of freedom that the smoother took from them all, or from one.
  [[nodiscard]] double leverage() const { return leverage_; }
  [[nodiscard]] double leverage(arma::uword k) const {
    return k < residuals_.size() ? std::max(readings_.weights[k], 0.0) * residuals_[k].uncertainty
                                 : 0;
  }

  /// Lower for a large miss or in a spell of them, unless it is within the column's `reach`. If
  /// that is empty, no reach has told the outliers, and they get 0 here.
  [[nodiscard]] arma::vec new_weights(const arma::vec& reach) const;

 private:
  /// Summed over the axes, in units of the reading's own variance.
  struct Residual {
    double square = 0;
    double uncertainty = 0;
  };

  [[nodiscard]] ColumnSpan spell_around(arma::uword k) const;
  /// What the neighbours show, as a multiple of their own variance. At least 1.
  [[nodiscard]] double variance_around(arma::uword k) const;
  [[nodiscard]] bool is_worst_around(arma::uword k) const;

  const Readings& readings_;
  std::vector<Residual> residuals_;
  double axes_;
  double misfit_ = 0;
  double leverage_ = 0;
  double count_ = 0;
};

/// Of the density between two fixes.
struct StepEvidence : Evidence {
  arma::uword last_column = 0;
  double most_density = HUGE_VAL;
};

std::vector<StepEvidence> evidence_of_steps(const AxisGroup& group, const TrackOptions& options,
                                            const Residuals& position, const Residuals& velocity);

/// Sets the group's `density_scales`.
void vary_density(AxisGroup& group, const std::vector<StepEvidence>& steps);

}  // namespace twofilter::detail
