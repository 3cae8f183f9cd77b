// Heavy tails for the motion, as residuals.cpp has them for the readings. Between two fixes where
// the smoothed path bends far more than is usual, the process noise is raised until that is usual.
// So a corner or a jump is followed, and costs the rest of the track nothing.
#include "motion/axis_motion.hpp"
#include "tracks/residuals.hpp"

namespace twofilter::detail {
namespace {

/// A jump between two fixes that their measured velocities do not show is an error of the fixes,
/// unless there was time to start and stop again.
bool is_told_by_velocities(const AxisGroup& group, arma::uword k) {
  constexpr double longest_step = 5;  // seconds
  return !group.velocity.values.is_empty() && group.velocity.present(k - 1) &&
         group.velocity.present(k) && group.times[k] - group.times[k - 1] <= longest_step;
}

/// The squared process noise that takes the smoothed path into column k, in its deviations.
double squared_bend(const AxisGroup& group, const TrackOptions& options, arma::uword k) {
  const bool of_velocity = is_told_by_velocities(group, k);
  const int n = axis_states(options.motion);
  const auto [transition, factor] =
      axis_step(options.motion, options.time_constant, group.density * group.density_scales[k],
                group.times[k] - group.times[k - 1]);
  double sum = 0;
  for (arma::uword first = 0; first < group.smoothed.mean.n_rows; first += n) {
    const double* before = group.smoothed.mean.colptr(k - 1) + first;
    std::array<double, 3> white{};
    for (int i = 0, packed = 0; i < n; ++i) {
      double change = group.smoothed.mean.at(first + i, k);
      for (int j = 0; j < n; ++j) change -= transition[i * n + j] * before[j];
      if (of_velocity && i == 1) {
        const double variance = factor[1] * factor[1] + factor[2] * factor[2];
        sum += variance > 0 ? change * change / variance : 0;
      }
      for (int j = 0; j < i; ++j) change -= factor[packed++] * white[j];
      const double pivot = factor[packed++];
      white[i] = pivot > 0 ? change / pivot : 0;
      sum += of_velocity ? 0 : white[i] * white[i];
    }
  }
  return sum;
}

}  // namespace

bool reweigh_motion(AxisGroup& group, const TrackOptions& options, const Residuals& position,
                    const Residuals& velocity) {
  // Times the mean. White acceleration goes beyond it in one step of some hundreds.
  const double usual = group.axes() == 2 ? 6 : 9;
  constexpr double largest_scale = 1e8;
  constexpr double little = 1.5;
  const auto leverage = [&](arma::uword k) { return position.leverage(k) + velocity.leverage(k); };
  bool settled = true;
  double bend = 0;
  double freedom = 0;
  std::optional<arma::uword> last;
  for (arma::uword k = 0; k < group.times.n_elem; ++k) {
    if (last) {
      bend += squared_bend(group, options, k);
      freedom += (leverage(k - 1) + leverage(k)) / 2;
    }
    if (!group.position.accepted(k) || (last && group.times[k] == group.times[*last])) continue;
    const double before = group.density_scales[k];
    if (last && (bend > usual * freedom || before > 1)) {
      const double scale =
          std::clamp(before * bend / (usual * freedom), std::max(1.0, before / 4), largest_scale);
      settled = settled && scale < little * before && before < little * scale;
      group.density_scales.subvec(*last + 1, k).fill(scale);
    }
    last = k;
    bend = freedom = 0;
  }
  return settled;
}

}  // namespace twofilter::detail
