#include "tracks/signal.hpp"

#include <deque>

#include "axes.hpp"
#include "axis_motion.hpp"
#include "engine.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// The variance that a density of 1 adds to a position in so much time.
double position_growth(const TrackOptions& options, double dt) {
  return std::pow(axis_step(options.motion, options.time_constant, 1, dt).factor[0], 2);
}

/// The first accepted fix, and the next one at a later time. Either may be past the end.
std::pair<arma::uword, arma::uword> first_two(const Signal& signal) {
  const arma::uword count = signal.times.n_elem;
  arma::uword a = 0;
  while (a < count && !signal.position.accepted(a)) ++a;
  arma::uword b = a;
  while (b < count && !(signal.position.accepted(b) && signal.times[b] > signal.times[a])) ++b;
  return {a, b};
}

/// A prior about the line through the first two fixes, and a thousand times wider than they leave
/// open: as good as diffuse, but faster, and it leaves no state undetermined.
void set_wide_prior(Axis& axis, const Signal& signal, arma::uword row,
                    const TrackOptions& options) {
  constexpr double wide = 1e3;
  const auto [a, b] = first_two(signal);
  const Readings& position = signal.position;
  const bool has_second = b < signal.times.n_elem;
  const double dt = has_second ? signal.times[b] - signal.times[a] : 1;
  const double lead = signal.times[a] - signal.times[0];
  const double slope =
      has_second ? (position.values.at(row, b) - position.values.at(row, a)) / dt : 0;
  const double noise = std::sqrt(position.variance * position.shapes.at(row, a));
  const double speed = (noise + std::sqrt(signal.density * position_growth(options, dt))) / dt;
  double any_speed = speed;
  if (options.motion != MotionKind::constant_velocity)
    any_speed += std::abs(slope);  // it may not last
  for (arma::uword k = 0; !has_second && k < signal.velocity.values.n_cols; ++k) {
    if (signal.velocity.accepted(k))
      any_speed = std::max(any_speed, std::abs(signal.velocity.values.at(row, k)));
  }
  axis.prior_mean = {position.values.at(row, a) - slope * lead, slope, 0};
  axis.prior_factor = {
      wide * (noise + any_speed * lead), 0, wide * any_speed, 0, 0, wide * any_speed / dt};
}

}  // namespace

std::pair<arma::mat, arma::mat> Readings::weighted() const {
  std::pair<arma::mat, arma::mat> result{values, shapes};
  for (arma::uword k = 0; k < values.n_cols; ++k) {
    const double scale = weights[k] > 0 ? variance / weights[k] : variance;
    for (arma::uword i = 0; i < values.n_rows; ++i) {
      result.second.at(i, k) *= scale;
      if (weights[k] == 0) result.first.at(i, k) = arma::datum::nan;
    }
  }
  return result;
}

bool Signal::moves() const {
  if (axes() == 0) return false;
  const auto [a, b] = first_two(*this);
  return b < times.n_elem || (a < times.n_elem && velocity.count_accepted() > 0);
}

void guess_noise(Signal& signal, const NoiseLevels& borrowed, const TrackOptions& options) {
  if (borrowed.position > 0) signal.position.variance = borrowed.position;
  if (borrowed.velocity > 0) signal.velocity.variance = borrowed.velocity;
  if (options.measurement_noise) signal.position.variance = std::pow(*options.measurement_noise, 2);
  signal.noise_known = borrowed.position > 0 || options.measurement_noise;
  if (!signal.moves()) return;

  // The motion starts out as uncertain, over a typical step, as a fix is.
  std::vector<double> intervals;
  for (arma::uword k = 1; k < signal.times.n_elem; ++k) {
    if (signal.times[k] > signal.times[k - 1])
      intervals.push_back(signal.times[k] - signal.times[k - 1]);
  }
  const double interval = intervals.empty() ? 1 : quantile(intervals, 0.5);
  const double span = std::max(interval, signal.times.back() - signal.times.front());
  const double variance =
      signal.position.variance * signal.position.shapes.at(0, first_two(signal).first);
  signal.density =
      borrowed.density > 0 ? borrowed.density : variance / position_growth(options, interval) / 10;
  signal.density = options.process_noise.value_or(signal.density);
  signal.least_density = 1e-3 * signal.position.least_variance / position_growth(options, span);
}

void smooth_signals(std::span<Signal* const> signals, const TrackOptions& options,
                    const Accuracy& accuracy) {
  const int states = axis_states(options.motion);
  std::deque<std::pair<arma::mat, arma::mat>> readings;
  std::deque<std::array<Channel, 2>> channels;
  std::vector<Axis> axes;
  for (Signal* signal : signals) {
    if (signal->smoothed.mean.n_cols != signal->times.n_elem) {
      prepare(signal->smoothed, signal->axes() * states, signal->times.n_elem, true);
    }
    const std::array given{&readings.emplace_back(signal->position.weighted()),
                           &readings.emplace_back(signal->velocity.weighted())};
    for (arma::uword row = 0; row < signal->axes(); ++row) {
      Axis& axis = axes.emplace_back();
      axis.times = {signal->times.memptr(), signal->times.n_elem};
      axis.density = signal->density;
      axis.smoothed = &signal->smoothed;
      axis.first_state = row * states;
      set_wide_prior(axis, *signal, row, options);
      std::array<Channel, 2>& own = channels.emplace_back();
      for (int state = 0; state < 2 && !given.at(state)->first.is_empty(); ++state) {
        const auto& [values, variances] = *given.at(state);
        own.at(state) = {
            state, {&values.at(row, 0), values.n_rows}, {&variances.at(row, 0), values.n_rows}};
        axis.channels = std::span(own).first(state + 1);
      }
    }
  }

  const Outcomes outcomes = smooth_axes(options.motion, options.time_constant, axes, accuracy);
  for (auto next = outcomes.begin(); Signal * signal : signals) {
    signal->outcome = *next++;
    if (signal->axes() == 2) signal->outcome.include(*next++);
  }
}

}  // namespace twofilter::detail
