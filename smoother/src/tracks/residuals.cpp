#include "tracks/residuals.hpp"

#include <cmath>

#include "tracks/statistics.hpp"

namespace twofilter::detail {

Residuals::Residuals(const AxisGroup& group, const Readings& readings, arma::uword state)
    : readings_(readings),
      times_(group.times),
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
    if (readings.weights[k] == 0) continue;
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

bool Residuals::continues_a_line(arma::uword k, int side, double most) const {
  constexpr double trusted_weight = 0.3;  // below it, a fix is too doubtful to draw a line through
  constexpr double in_line = 6;           // chi-square's 95% point, in two axes
  const auto next = [&](arma::uword j) {  // a lone outlier is as good as absent
    j += side;
    return j < times_.n_elem && !readings_.accepted(j) ? j + side : j;
  };
  const arma::uword a = next(k);
  const arma::uword b = next(a);
  const auto trusted = [&](arma::uword j) {
    return j < times_.n_elem && readings_.present(j) && readings_.weights[j] > trusted_weight;
  };
  if (!trusted(a) || !trusted(b) || times_[a] == times_[b]) return false;
  const double along = (times_[k] - times_[a]) / (times_[a] - times_[b]);
  double square = 0;
  for (arma::uword axis = 0; axis < readings_.values.n_rows; ++axis) {
    const auto at = [&](arma::uword j) { return readings_.values.at(axis, j); };
    square += std::pow(at(k) - at(a) - along * (at(a) - at(b)), 2) /
              (readings_.variance * readings_.shapes.at(axis, k));
  }
  const double expected = 1 + along * along + (1 + along) * (1 + along);
  return square < most && square < in_line * expected;
}

// At a sharp corner the smoother misses a good fix, but the line from one side runs right into it.
// Full weight then shrinks the miss, and the fix could go in and out for ever: in a long track one
// always would. So from its second time on, the line alone decides.
void Residuals::find_corners(std::vector<Weighing::Corner>& corners) const {
  constexpr double plain_miss = 3 * 3;      // squared deviations: less is only noise
  constexpr double line_is_better = 2 * 2;  // it must halve the miss
  corners.resize(residuals_.size());
  bool follows_one = false;
  for (arma::uword k = 0; k < corners.size(); ++k) {
    auto& [is_one, times] = corners[k];
    const bool was_one = is_one;
    const bool held = was_one && times >= 2;
    const bool beside_one = follows_one || (k + 1 < corners.size() && corners[k + 1].is_one);
    const double most = held ? HUGE_VAL : residuals_[k].square / line_is_better;
    is_one = readings_.present(k) && (held || beside_one || residuals_[k].square >= plain_miss) &&
             (continues_a_line(k, -1, most) || continues_a_line(k, 1, most));
    if (is_one && !was_one) ++times;
    follows_one = was_one;
  }
}

arma::vec Residuals::new_weights(Weighing& weighing) const {
  arma::vec weights = readings_.weights;
  if (residuals_.empty()) return weights;
  find_corners(weighing.corners);
  // Half a step, since the weights act back on the estimate, and a whole one can overshoot.
  const double seen = degrees_of_freedom();
  const double tails = weighing.tails > 0 ? 2 / (1 / weighing.tails + 1 / seen) : seen;
  weighing.tails = tails;
  constexpr double too_rare = 1e-4;  // an outlier is what even these tails give less often
  const double gate = std::max(outlier_square, tails * (std::pow(too_rare, -2 / tails) - 1));
  for (arma::uword k = 0; k < residuals_.size(); ++k) {
    if (!readings_.present(k)) continue;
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
    if (weighing.corners[k].is_one) weights[k] = 1;
  }
  return weights;
}

}  // namespace twofilter::detail
