#include "tracks/scatter.hpp"

#include "tracks/limits.hpp"
#include "tracks/series.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// What the values are rounded to, or 0: then they often repeat, and their least step lies along an
/// axis. Stale readings repeat too, but their steps point any way. `steps` are squared.
double grid_unit(const Series& series, const std::vector<double>& steps) {
  constexpr std::size_t often = 10;  // one step in so many
  if (steps.empty()) return 0;
  const std::size_t least = std::ranges::min_element(steps) - steps.begin();
  const Point step = series[least + 1].place - series[least].place;
  std::size_t repeats = 0;
  for (std::size_t i = 0; i < series.size(); ++i) repeats += series[i].repeats;
  const auto units =
      std::ranges::count_if(steps, [&](double each) { return each < 2.25 * steps[least]; });
  const bool is_along =
      std::min(std::abs(step.real()), std::abs(step.imag())) < 0.02 * length(step);
  return is_along && units >= 3 && often * repeats >= steps.size() + repeats ? length(step) : 0;
}

/// Below this, a variance is lost in the rounding of doubles beside the steps and the places.
double arithmetic_variance(const Series& series, const std::vector<double>& steps) {
  std::vector<double> sizes;
  for (std::size_t i = 0; i < series.size(); i += stride_for(series.size()))
    sizes.push_back(std::norm(series[i].place));
  return std::max({1e-12 * quantile(steps, 0.25), 1e-22 * quantile(sizes, 0.5), 1e-24});
}

/// If most points share their time, since the clock is coarser than the fixes: the scatter of those
/// that do. Otherwise 0, also if they are further apart than the target moves from time to time.
double scatter_at_one_time(const Series& series) {
  std::vector<double> scatters;
  std::vector<double> moves;
  std::size_t sharing = 0;
  Point last_mean;
  for (std::size_t first = 0, end = 0; first < series.size(); first = end) {
    while (end < series.size() && series[end].time == series[first].time) ++end;
    if (end - first < 2) continue;
    arma::running_stat<Point> places;
    for (std::size_t i = first; i < end; ++i) places(series[i].place);
    if (sharing > 0) moves.push_back(std::norm(places.mean() - last_mean));
    last_mean = places.mean();
    scatters.push_back(places.var());
    sharing += end - first;
  }
  const double scatter = quantile(std::move(scatters), 0.5);
  return 2 * sharing > series.size() && scatter < quantile(std::move(moves), 0.5) ? scatter : 0;
}

/// Of the square of Gaussian noise with a variance of 1, on one axis or two.
double chi_square_quantile(double share, arma::uword axes) {
  if (axes == 2) return -2 * std::log1p(-share);
  return std::pow(share * std::sqrt(arma::datum::pi / 2) * (1 + 0.3 * share * share), 2);
}

/// Whether the points scatter about a steady course: over several steps they miss a line by hardly
/// more than over one, and have gone ten times as far as that. No motion looks like it. The nearest
/// is a random walk, whose squared miss grows as the span, so that must be ruled out beyond chance.
bool scatters_about_course(const Series& series) {
  return std::ranges::any_of(std::array<std::size_t, 2>{2, 4}, [&](std::size_t span) {
    std::vector<double> near;
    std::vector<double> wide;
    std::vector<double> ways;
    for (std::size_t i = 4 * span; i + 4 * span < series.size(); i += stride_for(series.size())) {
      near.push_back(series.miss(i, 1, 0));
      wide.push_back(series.miss(i, span, 0));
      ways.push_back(std::norm(series[i + 4 * span].place - series[i - 4 * span].place));
    }
    if (near.size() < long_track) return false;
    const auto of_walk = static_cast<double>(span);
    const double chance = std::exp(4 * std::sqrt(of_walk / static_cast<double>(near.size())));
    const double scatter = quantile(near, 0.5);
    return quantile(wide, 0.5) < std::min((1 + of_walk) / 2, of_walk / chance) * scatter &&
           quantile(ways, 0.5) > 100 * scatter;
  });
}

/// Where the points are quietest: their squared miss over two steps, as a multiple of that over
/// one. White noise gives 1, a random walk 2, and a smooth motion 8 or more.
double growth_with_span(const Series& series) {
  std::array<std::vector<double>, 2> misses;
  for (std::size_t i = 2; i + 2 < series.size(); i += stride_for(series.size())) {
    for (const std::size_t span : {1, 2}) misses.at(span - 1).push_back(series.miss(i, span));
  }
  const double shorter = quantile(misses[0], 0.25);
  return series.size() >= long_track && shorter > 0 ? quantile(misses[1], 0.25) / shorter : 1;
}

/// The fit may take no more than `most` for noise. The deviations get `unseen` in its place.
void leave_alone(AxisGroup& group, double most, double unseen) {
  group.position.most_variance = most;
  group.unseen_variance = unseen;
}

}  // namespace

void guess_variance(Readings& readings, const arma::vec& times, double typical, double finest) {
  if (readings.values.is_empty()) return;
  const Series series(readings, times, true);
  std::vector<double> steps;
  std::vector<double> misses;
  for (std::size_t i = 0; i + 1 < series.size(); ++i) {
    steps.push_back(std::norm(series[i + 1].place - series[i].place));
    if (i > 0) misses.push_back(series.miss(i));
  }
  const double shape = series.typical_shape();
  readings.grid_unit = grid_unit(series, steps);
  readings.least_variance = std::max({arithmetic_variance(series, steps), finest * finest,
                                      std::pow(readings.grid_unit, 2) / 12}) /
                            shape;

  // One bad reading spoils three misses and two steps, so low quantiles are used.
  const auto [tenth, quarter, half] = quantiles(std::move(misses), std::array{0.1, 0.25, 0.5});
  const auto expected = [&](double share) { return chi_square_quantile(share, series.axes()); };
  const double by_steps = quantile(std::move(steps), 0.4) / shape;
  readings.quietest = std::max(tenth / expected(0.1), readings.least_variance);
  double variance = std::min({quarter / expected(0.25), 10 * readings.quietest, 4 * by_steps});
  constexpr std::size_t few = 20;  // a low quantile of so few is too often far too low
  if (series.size() < few) {
    variance = std::max(variance, std::min(half / expected(0.5), by_steps));
  } else {
    // A steady turn gives misses that are all alike. Those of noise are not.
    const double spread = (std::sqrt(half) - std::sqrt(tenth)) /
                          (std::sqrt(expected(0.5)) - std::sqrt(expected(0.1)));
    variance = std::min(variance, 3 * spread * spread);
  }
  readings.variance =
      std::max({variance, scatter_at_one_time(series) / shape, typical, readings.least_variance});
}

void bound_variance(AxisGroup& group, const TrackOptions& options, bool is_height,
                    double borrowed) {
  Readings& position = group.position;
  group.first_variance = position.variance;
  if (!group.moves()) return;
  const Series series(position, group.times, true);
  const double shape = series.typical_shape();
  const double interval = group.typical_interval = series.typical_interval();
  if (options.measurement_noise) return;
  // Fixes scatter no more than they do where the motion is quietest. A larger noise would be the
  // smoother's misfit to a jerky motion. A low quantile of few points is itself uncertain.
  const bool has_quiet_part = options.robust && series.size() >= long_track;
  if (has_quiet_part)
    position.most_variance = (2 + 100 / static_cast<double>(series.size())) * position.variance;
  const double growth = growth_with_span(series);
  const bool is_white = growth < 1.5;
  group.hides_noise = growth >= 3;

  // A scatter that the target can have made itself is noise only if the receiver can have so much.
  // No target keeps up its full acceleration in every step, back and forth.
  const double scatter = std::sqrt(position.variance * shape);
  const bool is_stated = !group.accuracy.is_empty();
  const double acceleration = usual_acceleration / (is_stated && !is_white ? 1 : 4);
  if (!(is_stated || is_in_metres(interval, options.geographic)) ||
      scatter > interval * std::min(acceleration * interval, airliner_speed) ||
      scatters_about_course(series))
    return;

  const double radius = is_stated ? arma::median(group.accuracy) : 0;
  if (is_stated && (!group.has_free_scale || radius * radius / 2 > worst_scatter * worst_scatter)) {
    const double stated = position.most_variance = radius * radius / 2 / shape;
    // Motion that looks white has no velocity to be smoothed by.
    if (is_white && position.variance > 1.5 * stated) leave_alone(group, stated / 16, stated);
    return;
  }
  const double factor = is_height ? height_error_factor : 1;
  // A few fixes are no evidence of a poor receiver.
  const double worst = series.size() >= long_track
                           ? std::pow(factor * worst_scatter, 2) / shape
                           : std::clamp(2 * borrowed, std::pow(factor * usual_scatter, 2) / shape,
                                        std::pow(factor * worst_scatter, 2) / shape);
  position.most_variance =
      std::min({position.most_variance, worst, has_quiet_part ? position.quietest : worst});
  if (std::max(position.variance, series.size() >= long_track ? position.quietest : 0) > worst ||
      (group.hides_noise && options.robust && group.velocity.count_accepted() == 0)) {
    leave_alone(group, position.least_variance,
                std::pow(std::min(scatter, factor * usual_scatter), 2) / shape);
  }
}

}  // namespace twofilter::detail
