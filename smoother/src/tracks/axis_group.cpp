#include "tracks/axis_group.hpp"

#include <deque>

#include "linear/tasks.hpp"
#include "motion/axis_motion.hpp"
#include "timed/axes.hpp"

namespace twofilter::detail {
namespace {

/// The first accepted fix, and the next one at a later time. Either may be past the end.
std::pair<arma::uword, arma::uword> first_two(const AxisGroup& group) {
  const arma::uword count = group.times.n_elem;
  arma::uword a = 0;
  while (a < count && !group.position.accepted(a)) ++a;
  arma::uword b = a;
  while (b < count && !(group.position.accepted(b) && group.times[b] > group.times[a])) ++b;
  return {a, b};
}

}  // namespace

double position_growth(const TrackOptions& options, double dt) {
  return std::pow(axis_step(options.motion, options.time_constant, 1, dt).factor[0], 2);
}

std::pair<arma::mat, arma::mat> Readings::weighted() const {
  std::pair<arma::mat, arma::mat> result{values, shapes};
  for (arma::uword k = 0; k < values.n_cols; ++k) {
    const double scale = weights[k] > 0 ? variance / weights[k] : variance;
    for (arma::uword i = 0; i < values.n_rows; ++i) {
      result.second.at(i, k) *= scale;
      if (weights[k] <= 0) result.first.at(i, k) = arma::datum::nan;
    }
  }
  return result;
}

bool AxisGroup::moves() const {
  if (axes() == 0) return false;
  const auto [a, b] = first_two(*this);
  return b < times.n_elem || (a < times.n_elem && velocity.count_accepted() > 0);
}

void AxisGroup::forget(const ColumnSpan& span, const Forgetting& how) {
  forgetting.resize(times.n_elem);
  for (arma::uword k = span.first + 1; k <= span.second; ++k) forgetting[k] = how;
}

void guess_noise(AxisGroup& group, const NoiseLevels& borrowed, const TrackOptions& options) {
  group.density_scales.ones(group.times.n_elem);
  if (borrowed.position > 0) group.position.variance = borrowed.position;
  group.position.variance =
      std::max(std::min(group.position.variance, group.position.most_variance),
               group.position.least_variance);
  if (borrowed.velocity > 0)
    group.velocity.variance = std::max(borrowed.velocity, group.velocity.least_variance);
  if (options.measurement_noise) group.position.variance = std::pow(*options.measurement_noise, 2);
  group.noise_known = borrowed.position > 0 || options.measurement_noise;
  if (!group.moves()) return;

  // The motion starts out as uncertain, over a typical step, as a fix is.
  const double interval = group.typical_interval;
  const double span = std::max(interval, group.times.back() - group.times.front());
  const double shape = group.position.shapes.at(0, first_two(group).first);
  const double variance = std::max(group.position.variance, group.first_variance) * shape;
  group.density =
      borrowed.density > 0 ? borrowed.density : variance / position_growth(options, interval) / 10;
  group.density = options.process_noise.value_or(group.density);
  // A smaller one would show in no estimate: over the whole track it is far below the finest noise.
  constexpr double unseen = 1e-3;
  group.least_density = unseen * group.position.least_variance / position_growth(options, span);
  // Beside the steps of a manoeuvre, a still smaller one would leave a double no digits.
  constexpr double finest_share = 1e-10;
  if (options.robust) {
    group.least_density =
        std::max(group.least_density, finest_share * group.position.variance * shape /
                                          position_growth(options, interval));
  }
}

void smooth_groups(std::span<AxisGroup* const> groups, const TrackOptions& options,
                   const Accuracy& accuracy) {
  const int states = axis_states(options.motion);
  std::deque<std::pair<arma::mat, arma::mat>> readings;
  std::deque<std::array<Channel, 2>> channels;
  std::vector<Axis> axes;
  for (AxisGroup* group : groups) {
    if (group->smoothed.mean.n_cols != group->times.n_elem) {
      prepare(group->smoothed, group->axes() * states, group->times.n_elem, true);
    }
    const std::array given{&readings.emplace_back(group->position.weighted()),
                           &readings.emplace_back(group->velocity.weighted())};
    for (arma::uword row = 0; row < group->axes(); ++row) {
      Axis& axis = axes.emplace_back();
      axis.times = {group->times.memptr(), group->times.n_elem};
      axis.density = group->density;
      axis.density_scales = group->density_scales.memptr();
      axis.forgetting = group->forgetting.empty() ? nullptr : group->forgetting.data();
      axis.smoothed = &group->smoothed;
      axis.first_state = row * states;
      std::array<Channel, 2>& own = channels.emplace_back();
      for (int state = 0; state < 2 && !given.at(state)->first.is_empty(); ++state) {
        const auto& [values, variances] = *given.at(state);
        own.at(state) = {
            state, {&values.at(row, 0), values.n_rows}, {&variances.at(row, 0), values.n_rows}};
        axis.channels = std::span(own).first(state + 1);
      }
      const double shape = group->position.shapes.at(row, first_two(*group).first);
      start_from_fixes(axis, options.motion, options.time_constant,
                       std::sqrt(group->position.variance * shape));
      if (group->forgets(0)) {
        axis.prior_mean[1] = 0;
        axis.prior_factor[diagonal(1)] = std::sqrt(group->forgetting[0].variance);
      }
    }
  }

  const Outcomes outcomes = smooth_axes(options.motion, options.time_constant, axes, accuracy);
  for (auto next = outcomes.begin(); AxisGroup * group : groups) {
    group->outcome = *next++;
    if (group->axes() == 2) group->outcome.include(*next++);
  }
}

}  // namespace twofilter::detail
