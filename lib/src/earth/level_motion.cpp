#include "earth/level_motion.hpp"

#include "small/products.hpp"
#include "small/reflections.hpp"

namespace twofilter::detail {
namespace {

Site start_of(const ChartStates& states, const double* from, const double* to) {
  return states.chart().site_at(states.level(from), (states.height(from) + states.height(to)) / 2);
}

}  // namespace

LevelWay::LevelWay(const ChartStates& states, const Site& start, Level way)
    : states_(states), start_(start), way_(way), end_(start), turn_(1) {
  if (way == 0.0) return;
  const auto [place, turn] = follow_way(start.place, way * std::conj(start.east));
  end_ = states.chart().site_of(place);
  turn_ = end_.east * turn * std::conj(start.east);
}

LevelWay LevelWay::along(const ChartStates& states, const double* from, const double* planar) {
  return {states, start_of(states, from, planar), states.level(planar) - states.level(from)};
}

LevelWay LevelWay::between(const ChartStates& states, const double* from, const double* to) {
  const Site start = start_of(states, from, to);
  return {states, start, start.east * way_between(start.place, states.site_of(to).place)};
}

void LevelWay::to_earth(double* end) const {
  states_.put_level(end, 0, end_.point);
  for (std::size_t i = 1; i < states_.per_axis(); ++i)
    states_.put_level(end, i, turn_ * states_.level(end, i));
  states_.turn_attitude(std::arg(turn_), {end, 1, 1, 0});
}

void LevelWay::to_plane(double* end) const {
  states_.put_level(end, 0, start_.point + way_);
  for (std::size_t i = 1; i < states_.per_axis(); ++i)
    states_.put_level(end, i, std::conj(turn_) * states_.level(end, i));
  states_.turn_attitude(-std::arg(turn_), {end, 1, 1, 0});
}

// Neighbouring geodesics close in as on a sphere of the mean radius. The real parts are along the
// way, and the imaginary ones across it.
LevelWay::Change LevelWay::change_for(Level start, Level way, double height) const {
  const double radius = Radii(start_.place.latitude).mean();
  const double stretch = stretch_at(start_.place);
  const double length = std::abs(way_);
  const double arc = length / (stretch * radius);
  const Level direction = length > 0 ? way_ / length : 1;
  const Level shift = start / (start_.scale * direction);
  const Level growth = (way + way_ * Level(-height / (stretch * radius), start_.spin(start))) /
                       (stretch * direction);
  const double sine = std::sin(arc);
  const double narrowing = arc > 0 ? sine / arc : 1;
  const Level moved(shift.real() + growth.real(),
                    std::cos(arc) * shift.imag() + narrowing * growth.imag());
  const Level point = moved * direction * turn_ * end_.scale;
  const double swept = sine * shift.imag() + narrowing * std::tan(arc / 2) * growth.imag();
  return {point, start_.spin(start) - end_.spin(point) - swept / radius};
}

LevelWay::Slopes LevelWay::slopes(const double* end, int states) const {
  const auto per_axis = static_cast<int>(states_.per_axis());
  Slopes result{small::identity<small::Dense>(states), {states, states}};
  const auto width = static_cast<std::size_t>(states);
  states_.turn_attitude(std::arg(turn_), {result.by_planar.data(), width, width, 1});
  const auto put = [&](small::Dense& to, int derivative, int column, Level value) {
    to(derivative, column) = value.real();
    to(per_axis + derivative, column) = value.imag();
  };
  const auto put_column = [&](small::Dense& to, int column, const Change& change) {
    put(to, 0, column, change.point);
    for (int i = 1; i < per_axis; ++i)
      put(to, i, column, Level(0, change.angle) * states_.level(end, i));
    states_.add_attitude_turn(change.angle, end + std::min(width, inertial_state::attitude),
                              {&to(0, column), width, 1, 0});
  };
  for (const auto& [first, unit] : {std::pair{0, Level(1)}, {per_axis, Level(0, 1)}}) {
    put_column(result.by_planar, first, change_for(0, unit, 0));
    put_column(result.by_start, first, change_for(unit, -unit, 0));
    for (int i = 1; i < per_axis; ++i) put(result.by_planar, i, first + i, turn_ * unit);
  }
  if (!states_.has_height()) return result;
  for (small::Dense* slope : {&result.by_planar, &result.by_start})
    put_column(*slope, 2 * per_axis, change_for(0, 0, 0.5));
  return result;
}

LinearStep on_earth(const ChartStates& states, const LinearStep& planar, const double* about) {
  const int n = planar.matrix.rows();
  small::Storage<double> end = mean_after(planar, about);
  const LevelWay way = LevelWay::along(states, about, end.data());
  way.to_earth(end.data());
  const auto [by_planar, by_start] = way.slopes(end.data(), n);
  return through(by_planar * planar.matrix + by_start,
                 triangularised(small::Lower<double, int>(n, n), by_planar * planar.factor), about,
                 std::move(end));
}

}  // namespace twofilter::detail
