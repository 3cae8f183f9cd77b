#include "tracks/stated.hpp"

#include <numbers>

#include "tracks/series.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

/// The mean distance of the logarithms of the misses from their median.
double spread_of_misses(const Series& series, double power, double least) {
  std::vector<double> logs;
  for (std::size_t i = 1; i + 1 < series.size(); i += stride_for(series.size()))
    logs.push_back(std::log(series.miss(i, 1, power) + least / std::pow(series[i].shape, power)));
  return arma::mean(arma::abs(arma::vec(logs) - quantile(logs, 0.5)));
}

/// For spans over which the target has clearly moved: that move over the one that was stated.
std::vector<Point> moved_over_stated(const Series& series, const std::vector<Point>& velocities,
                                     double least_move) {
  constexpr std::size_t longest_span = 30;
  std::vector<Point> ratios;
  Point stated;
  for (std::size_t first = 0, i = 1; i < series.size(); ++i) {
    stated += (velocities[series[i - 1].column] + velocities[series[i].column]) *
              ((series[i].time - series[i - 1].time) / 2);
    const Point moved = series[i].place - series[first].place;
    const bool is_clear = length(moved) > least_move;
    if (is_clear && !std::isnan(stated.real()))
      ratios.push_back(stated == Point() ? Point(HUGE_VAL) : moved / stated);
    if (!is_clear && i - first < longest_span) continue;
    first = i;
    stated = {};
  }
  return ratios;
}

/// The unit that most ratios are near, if any.
std::optional<double> unit_of(const std::vector<Point>& ratios, double stated) {
  // Metres per second, knots, kilometres and miles per hour, feet per second, and fractions.
  constexpr std::array units{1.0,    1852.0 / 3600, 1 / 3.6, 0.44704,
                             0.3048, 0.01,          0.001,   185.2 / 3600};
  constexpr double near = 0.07;
  constexpr double roughly = 0.35;
  std::vector<double> sizes(ratios.size());
  std::ranges::transform(ratios, sizes.begin(), length);
  const double median = quantile(sizes, 0.5);
  const auto gap = [&](double unit) { return std::abs(std::log(median / unit)); };
  const bool is_as_stated = gap(stated) < 2 * near;
  const double unit = is_as_stated ? stated : *std::ranges::min_element(units, {}, gap);
  const auto agreeing = std::ranges::count_if(
      ratios, [&](const Point& ratio) { return length(ratio - unit) < roughly * unit; });
  if ((is_as_stated || gap(unit) < near) && 2 * agreeing > std::ssize(ratios)) return unit;
  return {};
}

/// Velocities lag a little behind positions, and have slow errors of their own.
void set_velocities(const std::vector<Point>& velocities, AxisGroup& group) {
  constexpr double least_deviation = 0.1;  // m/s
  constexpr double latency = 0.2;          // s
  const arma::uword count = velocities.size();
  Readings& readings = group.velocity;
  readings = {arma::mat(2, count), arma::mat(2, count), arma::ones(count), 1, 1};
  for (arma::uword k = 0; k < count; ++k) {
    const arma::uword before = k - (k > 0 ? 1 : 0);
    const arma::uword after = k + (k + 1 < count ? 1 : 0);
    const double change = latency * length(velocities[after] - velocities[before]) /
                          (group.times[after] - group.times[before]);
    readings.values.col(k) = arma::vec2{velocities[k].real(), velocities[k].imag()};
    readings.shapes.col(k).fill(least_deviation * least_deviation +
                                (std::isfinite(change) ? change * change : 0));
  }
}

}  // namespace

/// In the unit of the speeds. NaN for the markers of AIS, which are 102.3 knots and 360 degrees.
Point stated_velocity(double speed, double course) {
  constexpr double no_speed = 102.3;
  constexpr double no_speed_in_tenths = 1023;
  const bool has_speed = speed >= 0 && speed != no_speed && speed != no_speed_in_tenths;
  if (speed == 0) return {};
  if (!has_speed || !(course >= -180 && course < 360)) return {arma::datum::nan, arma::datum::nan};
  const double angle = course * std::numbers::pi / 180;
  return {speed * std::sin(angle), speed * std::cos(angle)};
}

arma::vec filled_sizes(arma::vec sizes) {
  const arma::vec known = sizes(arma::find(sizes > 0));
  if (known.is_empty()) return {};
  const double typical = arma::median(known);
  return sizes.transform([&](double size) { return size > 0 ? size : typical; });
}

Stated weigh_by(const arma::vec& sizes, bool are_lengths, AxisGroup& group) {
  constexpr double clearly_worse = 1.2;
  constexpr double widest = 1e6;
  Readings& position = group.position;
  const double typical = arma::median(sizes);
  const arma::rowvec shapes = arma::square(arma::clamp(sizes / typical, 1 / widest, widest)).t();
  position.shapes.each_row() = shapes;
  const Series series(position, group.times, true);
  if (series.size() < long_track) return Stated::used;
  // Fixes that scatter less than they state may still be off by that much, for a while together.
  std::vector<double> misses;
  for (std::size_t i = 1; i + 1 < series.size(); i += stride_for(series.size())) {
    if (series[i].shape <= 1) misses.push_back(series.miss(i));
  }
  const double least = 1e-3 * position.variance;
  if (!are_lengths || quantile(std::move(misses), 0.5) > std::pow(3 * typical, 2)) {
    const double weighed = spread_of_misses(series, 1, least);
    const double even = spread_of_misses(series, 0, least);
    if (weighed > (are_lengths ? clearly_worse : 1) * even) {
      position.shapes.ones();
      return weighed > clearly_worse * even ? Stated::set_aside : Stated::used;
    }
  }
  // A spell of far worse fixes, as from a mast, has one error, and counts as one fix.
  constexpr double far_worse = 100;  // in variance
  for (arma::uword first = 0, end = 0; first < shapes.n_elem; first = ++end) {
    while (end < shapes.n_elem && shapes[end] > far_worse) ++end;
    for (arma::uword k = first; k < end; ++k)
      position.shapes.col(k).fill(shapes[k] * static_cast<double>(end - first));
  }
  return Stated::used;
}

void keep_near_accuracy(AxisGroup& group) {
  // A radius may be that of 95% of the fixes. Deviations are what they say.
  const double least_share = group.has_free_scale ? 0.5 : 0.25;
  if (group.accuracy.is_empty() || group.velocity.count_accepted() == 0) return;
  Readings& position = group.position;
  const double least = std::pow(least_share * arma::median(group.accuracy), 2) /
                       arma::median(position.shapes.row(0).t());
  position.least_variance = std::max(position.least_variance, least);
  position.variance = std::max(position.variance, least);
}

std::pair<Stated, double> take_speeds(const arma::vec& speeds, const arma::vec& courses,
                                      double stated_unit, double least_move, AxisGroup& group) {
  constexpr std::size_t too_few = 5;
  constexpr double deviations = 15;
  const Series series(group.position, group.times, false);
  const bool has_courses = !courses.is_empty() && group.axes() == 2;
  std::vector<Point> velocities(speeds.n_elem);
  for (arma::uword k = 0; k < speeds.n_elem; ++k) {
    const Point own = stated_velocity(speeds[k], has_courses ? courses[k] : 0);
    velocities[k] = has_courses && !group.north.empty() ? own * group.north[k] : own;
  }
  std::vector<Point> ratios = moved_over_stated(
      series, velocities,
      std::max(least_move,
               deviations * std::sqrt(group.position.variance * series.typical_shape())));
  if (ratios.size() < too_few) {
    // Zero is the same in every unit.
    group.stated_speeds =
        arma::vec(speeds).transform([](double speed) { return speed == 0 ? 0 : arma::datum::nan; });
    return {Stated::absent, arma::datum::nan};
  }
  if (!has_courses) std::ranges::transform(ratios, ratios.begin(), length);
  const std::optional<double> unit = unit_of(ratios, stated_unit);
  if (!unit) return {Stated::set_aside, arma::datum::nan};
  group.stated_speeds.set_size(speeds.n_elem);
  for (arma::uword k = 0; k < speeds.n_elem; ++k) {
    const bool is_of_another = group.position.present(k) && !group.position.accepted(k);
    velocities[k] *= is_of_another ? arma::datum::nan : *unit;
    group.stated_speeds[k] = length(velocities[k]);
  }
  if (has_courses) set_velocities(velocities, group);
  return {Stated::used, *unit};
}

}  // namespace twofilter::detail
