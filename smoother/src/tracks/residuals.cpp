#include "tracks/residuals.hpp"

#include <cmath>

#include "tracks/limits.hpp"

namespace twofilter::detail {

Residuals::Residuals(const AxisGroup& group, const Readings& readings, arma::uword state)
    : readings_(readings),
      residuals_(readings.values.n_cols),
      axes_(static_cast<double>(group.axes())) {
  const arma::uword stride = group.smoothed.mean.n_rows / group.axes();
  for (arma::uword k = 0; k < residuals_.size(); ++k) {
    if (!readings.present(k)) continue;
    Residual& residual = residuals_[k];
    for (arma::uword axis = 0, i = state; axis < group.axes(); ++axis, i += stride) {
      const double miss = readings.values.at(axis, k) - group.smoothed.mean.at(i, k);
      const double precision = 1 / (readings.variance * readings.shapes.at(axis, k));
      residual.square += miss * miss * precision;
      residual.uncertainty += group.smoothed.covariance.at(i, i, k) * precision;
    }
    if (readings.weights[k] <= 0) continue;
    misfit_ += readings.weights[k] * residual.square;
    leverage_ += readings.weights[k] * residual.uncertainty;
    count_ += axes_;
  }
}

ColumnSpan Residuals::spell_around(arma::uword k) const {
  constexpr arma::uword each_side = 2;
  return {k - std::min(k, each_side), std::min<arma::uword>(k + each_side, residuals_.size() - 1)};
}

double Residuals::variance_around(arma::uword k) const {
  constexpr double freedom = 4;  // of Student's t: the tails that receivers have among buildings
  double product = 1;
  int count = 0;
  for (auto [j, last] = spell_around(k); j <= last; ++j) {
    if (j == k || !readings_.accepted(j)) continue;
    product *= (freedom + residuals_[j].square + residuals_[j].uncertainty) / (freedom + axes_);
    ++count;
  }
  if (product <= 1) return 1;
  return count == 4 ? std::sqrt(std::sqrt(product)) : std::pow(product, 1.0 / count);
}

bool Residuals::is_worst_around(arma::uword k) const {
  for (auto [j, last] = spell_around(k); j <= last; ++j) {
    if (readings_.accepted(j) && residuals_[j].square > residuals_[k].square) return false;
  }
  return true;
}

arma::vec Residuals::new_weights(const arma::vec& reach) const {
  // Gaussian noise gives a larger square once in a hundred readings.
  const double usual = 4.5 * axes_;
  arma::vec weights = readings_.weights;
  for (arma::uword k = 0; k < residuals_.size(); ++k) {
    if (!readings_.present(k) || readings_.weights[k] < 0) continue;
    const auto [square, uncertainty] = residuals_[k];
    weights[k] = 1;
    if (!reach.is_empty() &&
        square * readings_.variance * readings_.shapes.at(0, k) <= reach[k] * reach[k])
      continue;
    // One that was left out is measured against the track's own uncertainty too.
    const bool was_out = readings_.weights[k] == 0;
    const double own = was_out ? square / (1 + uncertainty / axes_) : square;
    const double around = variance_around(k);
    // A wild reading drags the track from its neighbours, so only the worst of a spell goes at
    // once.
    const bool is_wild = reach.is_empty() && own > beyond_noise * beyond_noise * around &&
                         (was_out || is_worst_around(k));
    weights[k] = is_wild ? 0 : 1 / std::max(own / usual, around);
  }
  return weights;
}

}  // namespace twofilter::detail
