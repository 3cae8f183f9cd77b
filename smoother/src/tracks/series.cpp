#include "tracks/series.hpp"

#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// The least variance that the values can show: that of their rounding to a grid, if they often
/// repeat and else move by its unit, or a millionth of a step. `steps` are squared.
double resolution(const Series& series, const std::vector<double>& steps) {
  constexpr double one_unit = 1.5 * 1.5;  // a step may be diagonal
  constexpr std::size_t often = 10;       // one step in so many
  constexpr int enough_units = 5;         // not to be chance
  const double unit = quantile(steps, 0);
  std::size_t repeats = 0;
  std::size_t units = 0;
  std::vector<double> sizes;
  for (std::size_t i = 0; i < series.size(); ++i) {
    repeats += series[i].repeats;
    units += i < steps.size() && steps[i] < one_unit * unit ? 1 : 0;
    if (i % (1 + series.size() / 16) == 0) sizes.push_back(length(series[i].place));
  }
  // Stale readings of a steady motion repeat too, but then no step is a mere unit of one axis.
  const auto along_an_axis = [&](std::size_t i) {
    const Point step = series[i + 1].place - series[i].place;
    return std::min(std::abs(step.real()), std::abs(step.imag())) < 0.02 * length(step);
  };
  const bool on_grid = often * repeats >= steps.size() + repeats && units >= enough_units &&
                       along_an_axis(std::ranges::min_element(steps) - steps.begin());
  return std::max({on_grid ? unit / 12 : 0, 1e-12 * quantile(steps, 0.25),
                   1e-22 * std::pow(quantile(sizes, 0.5), 2), 1e-24});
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

}  // namespace

Series::Series(const Readings& readings, const arma::vec& times, bool joins_repeats)
    : axes_(readings.values.n_rows) {
  constexpr arma::uword sample = 1000;
  const arma::uword stride = 1 + readings.values.n_cols / sample;
  std::vector<double> intervals;
  std::vector<double> shapes;
  points_.reserve(readings.values.n_cols);
  for (arma::uword k = 0, count = 0; k < readings.values.n_cols; ++k) {
    if (!readings.accepted(k)) continue;
    const SeriesPoint point{times[k], point_at(readings.values, k), readings.shapes.at(0, k), k};
    const bool is_later = !points_.empty() && point.time > points_.back().last_time;
    if (is_later && count++ % stride == 0)
      intervals.push_back(point.time - points_.back().last_time);
    if (points_.size() % stride == 0) shapes.push_back(point.shape);
    if (!joins_repeats || !is_later || points_.back().place != point.place) {
      points_.push_back(point);
      continue;
    }
    ++points_.back().repeats;
    points_.back().last_time = point.time;
    points_.back().last_column = k;
  }
  if (!intervals.empty()) interval_ = quantile(intervals, 0.5);
  if (!shapes.empty()) shape_ = quantile(shapes, 0.5);
}

double Series::speed(std::size_t from, std::size_t to) const {
  return length(points_[to].place - points_[from].place) /
         (points_[to].time - points_[from].time + 1e-3 * interval_);
}

double Series::miss(std::size_t i, std::size_t span, double power) const {
  const SeriesPoint& a = points_[i - span];
  const SeriesPoint& b = points_[i + span];
  const double along = b.time > a.time ? (points_[i].time - a.time) / (b.time - a.time) : 0.5;
  const auto shape = [&](const SeriesPoint& point) {
    if (power == 0) return 1.0;
    return power == 1 ? point.shape : std::pow(point.shape, power);
  };
  return std::norm(points_[i].place - a.place - (b.place - a.place) * along) /
         (shape(points_[i]) + (1 - along) * (1 - along) * shape(a) + along * along * shape(b));
}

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
  readings.least_variance = std::max(resolution(series, steps), finest * finest) / shape;

  // One bad reading spoils three misses and two steps, so low quantiles of chi-square are used.
  constexpr std::size_t few = 20;  // a low quantile of so few is too often far too low
  const bool planar = series.axes() == 2;
  double variance = std::min({quantile(misses, 0.25) / (planar ? 0.575 : 0.102),
                              10 * quantile(misses, 0.1) / (planar ? 0.211 : 0.0158),
                              4 * quantile(steps, series.size() > 4 ? 0.4 : 0) / shape});
  if (series.size() < few) {
    variance = std::max(variance, std::min(quantile(misses, 0.5) / (planar ? 1.386 : 0.455),
                                           quantile(steps, 0.4) / shape));
  }
  readings.variance =
      std::max({variance, scatter_at_one_time(series) / shape, typical, readings.least_variance});
}

}  // namespace twofilter::detail
