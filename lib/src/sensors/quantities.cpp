#include "sensors/quantities.hpp"

#include <array>
#include <numbers>

namespace twofilter::detail {
namespace {

/// At the sensor itself there is no direction, and so no derivative.
double inverse_length(double length) { return length > 1e-100 ? 1 / length : 0; }

arma::vec3 no_slope() { return {arma::fill::zeros}; }

Sight see_range(const arma::vec3& p, const arma::vec3& /*velocity*/) {
  const double range = std::sqrt(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]);
  return {range, p * inverse_length(range), no_slope()};
}

Sight see_angle(const arma::vec3& p, const arma::vec3& /*velocity*/) {
  return {std::atan2(p[1], p[0]),
          arma::vec3{-p[1], p[0], 0} * inverse_length(p[0] * p[0] + p[1] * p[1]), no_slope()};
}

Sight see_azimuth(const arma::vec3& p, const arma::vec3& velocity) {
  Sight sight = see_angle({p[1], p[0], 0}, velocity);
  std::swap(sight.by_position[0], sight.by_position[1]);
  return sight;
}

Sight see_elevation(const arma::vec3& p, const arma::vec3& /*velocity*/) {
  const double ground = std::hypot(p[0], p[1]);
  const double tilt = p[2] * inverse_length(ground);
  return {std::atan2(p[2], ground),
          arma::vec3{-p[0] * tilt, -p[1] * tilt, ground} * inverse_length(arma::dot(p, p)),
          no_slope()};
}

Sight see_range_rate(const arma::vec3& p, const arma::vec3& v) {
  const auto [range, unit, unused] = see_range(p, v);
  const double rate = arma::dot(unit, v);
  return {rate, (v - rate * unit) * inverse_length(range), unit};
}

template <int Axis>
Sight see_offset(const arma::vec3& p, const arma::vec3& /*velocity*/) {
  Sight sight{p[Axis], no_slope(), no_slope()};
  sight.by_position[Axis] = 1;
  return sight;
}

template <int Axis>
Sight see_velocity(const arma::vec3& /*position*/, const arma::vec3& v) {
  Sight sight{v[Axis], no_slope(), no_slope()};
  sight.by_velocity[Axis] = 1;
  return sight;
}

Sight see_sine(const arma::vec3& p, const arma::vec3& /*velocity*/) {
  return {std::sin(p[0]), {std::cos(p[0]), 0, 0}, no_slope()};
}

/// In the order of the enumeration.
constexpr std::array<QuantityRow, 18> quantity_rows{{
    {.name = "x", .tells = Tells::state, .axes = 1, .frame = Frame::plane},
    {.name = "y", .tells = Tells::state, .axes = 2, .frame = Frame::plane},
    {"z", Tells::state, 3},
    {"vx", Tells::state, 1, 1, see_velocity<0>},
    {"vy", Tells::state, 2, 1, see_velocity<1>},
    {"vz", Tells::state, 3, 1},
    {"range", Tells::distance, 1, 0, see_range},
    {"angle", Tells::bearing, 2, 0, see_angle},
    {"azimuth", Tells::bearing, 2, 0, see_azimuth, std::numbers::pi / 2, -1},
    {"elevation", Tells::elevation, 3, 0, see_elevation},
    {"range-rate", Tells::radial_speed, 1, 1, see_range_rate},
    {"relative-x", Tells::offset, 1, 0, see_offset<0>},
    {"relative-y", Tells::offset, 2, 0, see_offset<1>},
    {"relative-z", Tells::offset, 3, 0, see_offset<2>},
    {"sin-x", Tells::nothing, 1, 0, see_sine, 0, 1, Frame::plane},
    {"latitude", Tells::state, 2, 0, see_offset<1>, 0, 1, Frame::wgs84},
    {"longitude", Tells::state, 1, 0, see_offset<0>, 0, 1, Frame::wgs84},
    {"altitude", Tells::state, 3},
}};

}  // namespace

const QuantityRow& row_of(Quantity quantity) {
  return quantity_rows.at(static_cast<std::size_t>(quantity));
}

Quantity last_quantity() { return static_cast<Quantity>(quantity_rows.size() - 1); }

}  // namespace twofilter::detail
