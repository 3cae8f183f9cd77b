#include "tracks/residuals.hpp"

#include <cmath>

#include "tracks/statistics.hpp"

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

// Of the Student's t whose upper decile stands to its median as that of the residuals does, when
// each is left out in turn.
double Residuals::degrees_of_freedom() const {
  constexpr std::size_t sample = 1000;  // enough for a decile
  constexpr std::size_t least_sample = 50;
  constexpr double usual = 10;    // for fewer
  constexpr double heaviest = 3;  // the least with a variance
  constexpr double as_good_as_gaussian = 100;
  constexpr double growth =
      2.2;  // of the ratio beyond the Gaussian's, times the degrees of freedom
  const double gaussian_ratio = axes_ == 2 ? 3.32 : 5.95;
  std::vector<double> squares;
  for (arma::uword k = 0; k < residuals_.size(); k += 1 + residuals_.size() / (2 * sample)) {
    const double leverage = residuals_[k].uncertainty / axes_;
    const double kept = 1 - readings_.weights[k] * leverage;
    if (readings_.accepted(k) && kept > 1e-6)
      squares.push_back(residuals_[k].square / (kept * (kept + leverage)));
  }
  if (squares.size() < least_sample) return usual;
  const double ratio = quantile(squares, 0.9) / (quantile(squares, 0.5) + 1e-300) / gaussian_ratio;
  return std::clamp(growth / std::max(ratio - 1, growth / as_good_as_gaussian), heaviest,
                    as_good_as_gaussian);
}

arma::vec Residuals::new_weights(double& tails) const {
  arma::vec weights = readings_.weights;
  if (residuals_.empty()) return weights;
  // Half a step, since the weights act back on the estimate, and a whole one can overshoot.
  const double seen = degrees_of_freedom();
  tails = tails > 0 ? 2 / (1 / tails + 1 / seen) : seen;
  constexpr double too_rare = 1e-4;  // an outlier is what even these tails give less often
  const double gate = std::max(outlier_square, tails * (std::pow(too_rare, -2 / tails) - 1));
  for (arma::uword k = 0; k < residuals_.size(); ++k) {
    if (!readings_.present(k) || readings_.weights[k] < 0) continue;
    double worst_nearby = 0;
    double product = 1;
    int neighbours = 0;
    for (arma::uword j = k - std::min<arma::uword>(k, 2); j <= k + 2 && j < residuals_.size();
         ++j) {
      if (j == k || !readings_.accepted(j)) continue;
      worst_nearby = std::max(worst_nearby, residuals_[j].square);
      product *= tails + residuals_[j].square + residuals_[j].uncertainty;
      ++neighbours;
    }
    // One that was left out is measured against the track's own uncertainty too. One that was not
    // drags the track from its neighbours, so only the worst of a group goes at once.
    const auto [square, uncertainty] = residuals_[k];
    const bool was_out = readings_.weights[k] == 0;
    const double own = was_out ? square / (1 + uncertainty / axes_) : square + uncertainty;
    const bool out = was_out ? own > gate : square > gate && square >= worst_nearby;
    // Bad reception comes in spells, so no reading counts for more than is usual around it.
    const double around = neighbours == 4 ? std::sqrt(std::sqrt(product))
                                          : std::pow(product, 1.0 / std::max(neighbours, 1));
    weights[k] = out ? 0 : (tails + axes_) / std::max(tails + own, around);
  }
  return weights;
}

}  // namespace twofilter::detail
