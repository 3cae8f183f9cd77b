// The process noise of each step. Like any variance it is a sum of squares over its degrees of
// freedom: here the bends of the smoothed path, over what the smoother took from the fixes there.
// One step has too few of those, so it is drawn towards its neighbourhood.
#include "motion/axis_motion.hpp"
#include "tracks/limits.hpp"
#include "tracks/residuals.hpp"

namespace twofilter::detail {
namespace {

/// The squared process noise that takes the smoothed path into column k, at a density of 1.
double squared_bend(const AxisGroup& group, const AxisStep& step, int n, arma::uword k) {
  // A target cannot start and stop again within so many seconds. So if its velocity is measured at
  // both ends, a jump of the fixes is their own error.
  constexpr double brief = 5;
  const bool is_told = !group.velocity.values.is_empty() && group.velocity.accepted(k - 1) &&
                       group.velocity.accepted(k) && group.times[k] - group.times[k - 1] <= brief;
  double sum = 0;
  for (arma::uword first = 0; first < group.smoothed.mean.n_rows; first += n) {
    const double* before = group.smoothed.mean.colptr(k - 1) + first;
    std::array<double, 3> white{};
    for (int i = 0, packed = 0; i < n; ++i) {
      double change = group.smoothed.mean.at(first + i, k);
      for (int j = 0; j < n; ++j) change -= step.transition[i * n + j] * before[j];
      if (is_told && i == 1 && step.factor[1] > 0)
        sum +=
            change * change / (step.factor[1] * step.factor[1] + step.factor[2] * step.factor[2]);
      for (int j = 0; j < i; ++j) change -= step.factor[packed++] * white[j];
      const double pivot = step.factor[packed++];
      white[i] = pivot > 0 ? change / pivot : 0;
      sum += is_told ? 0 : white[i] * white[i];
    }
  }
  return sum;
}

/// That of a usual acceleration or, if it is more, of a change of velocity that lasts beyond the
/// step. What a path bends beyond that and takes back at once is an error of the fixes.
double most_density(const AxisGroup& group, const TrackOptions& options, const ColumnSpan& step) {
  constexpr arma::uword beyond = 2;  // columns
  const arma::mat& mean = group.smoothed.mean;
  const arma::uword before = step.first - std::min(step.first, beyond);
  const arma::uword after = std::min(step.second + beyond, mean.n_cols - 1);
  const arma::uword states = axis_states(options.motion);
  double lasting = 0;
  for (arma::uword i = 1; states > 1 && i < mean.n_rows; i += states)
    lasting += std::pow(mean.at(i, after) - mean.at(i, before), 2) / 2;
  const double dt = group.times[step.second] - group.times[step.first];
  const double density =
      std::max(usual_acceleration * usual_acceleration * std::max(dt, 1.0), lasting / dt);
  if (options.motion == MotionKind::constant_velocity) return density;
  return density * dt * dt * dt / 3 / position_growth(options, dt);
}

/// For each step, the sum over all, with weights that fall by e over so many degrees of freedom.
std::vector<Evidence> within(const std::vector<StepEvidence>& steps, double width) {
  std::vector<Evidence> sums(steps.size());
  Evidence running;
  const auto pass = [&](const Evidence& step) {
    const double kept = width / (width + step.freedom);
    running = {(running.squares + step.squares) * kept, (running.freedom + step.freedom) * kept};
  };
  for (std::size_t i = 0; i < steps.size(); ++i) {
    sums[i] = running;
    pass(steps[i]);
  }
  running = {};
  for (std::size_t i = steps.size(); i-- > 0;) {
    sums[i].add(running);
    sums[i].add(steps[i]);
    pass(steps[i]);
  }
  return sums;
}

}  // namespace

std::vector<StepEvidence> evidence_of_steps(const AxisGroup& group, const TrackOptions& options,
                                            const Residuals& position, const Residuals& velocity) {
  const int states = axis_states(options.motion);
  const auto leverage = [&](arma::uword k) { return position.leverage(k) + velocity.leverage(k); };
  // The start takes its degrees of freedom from the fixes too.
  const double all = position.leverage() + velocity.leverage();
  const double share = std::max(1 - static_cast<double>(group.smoothed.mean.n_rows) / all, 0.0);
  std::vector<StepEvidence> steps;
  steps.reserve(group.times.n_elem);
  StepEvidence step;
  AxisStep unit{};
  double last_dt = -1;
  std::optional<arma::uword> last;
  for (arma::uword k = 0; k < group.times.n_elem; ++k) {
    if (last && !group.forgets(k)) {
      const double dt = group.times[k] - group.times[k - 1];
      if (std::exchange(last_dt, dt) != dt)
        unit = axis_step(options.motion, options.time_constant, 1, dt);
      step.add({squared_bend(group, unit, states, k), share * (leverage(k - 1) + leverage(k)) / 2});
    }
    if (!group.position.accepted(k) || (last && group.times[k] == group.times[*last])) continue;
    step.last_column = k;
    if (last && options.geographic) step.most_density = most_density(group, options, {*last, k});
    if (last) steps.push_back(step);
    step = {};
    last = k;
  }
  return steps;
}

void vary_density(AxisGroup& group, const std::vector<StepEvidence>& steps) {
  // In degrees of freedom. So many on each side tell a variance to within a factor of about two.
  const double near = 1.5 * static_cast<double>(group.axes());
  constexpr double wider = 6;
  if (steps.empty()) return;
  const std::vector<Evidence> nearby = within(steps, near);
  const std::vector<Evidence> around = within(steps, wider * near);
  const bool is_short = group.times.n_elem < long_track;
  arma::uword k = 0;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    double density = is_short ? group.density : around[i].drawn_to(group.least_density, 1e-9);
    density = steps[i].drawn_to(nearby[i].drawn_to(density, 4 * near / 3), 2 * near);
    const double scale =
        std::max(std::min(density, steps[i].most_density), group.least_density) / group.density;
    const arma::uword end = i + 1 < steps.size() ? steps[i].last_column + 1 : group.times.n_elem;
    for (; k < end; ++k) group.density_scales[k] = scale;
  }
}

}  // namespace twofilter::detail
