#include "earth/sights.hpp"

#include "sensors/sensing.hpp"

namespace twofilter::detail {
namespace {

Geodetic place_among(const double* facts) {
  const double* position = facts + fact::position;
  return {position[0], position[1], position[2]};
}

arma::mat33 about_vertical(Level turn) {
  return {{turn.real(), -turn.imag(), 0}, {turn.imag(), turn.real(), 0}, {0, 0, 1}};
}

}  // namespace

Viewpoint viewpoint_in_space(const double* facts) {
  const Geocentric pose(place_among(facts));
  return {facts, pose.position, pose.axes};
}

Viewpoint viewpoint_on_chart(const Chart& chart, const double* facts) {
  const Site site = chart.site_of(place_among(facts));
  return {
      facts, {site.point.real(), site.point.imag(), site.place.height}, about_vertical(site.east)};
}

TargetInSpace::TargetInSpace(const ChartStates& states, const double* state)
    : site_(states.site_of(state)),
      pose_(site_.place),
      axes_(pose_.axes * about_vertical(std::conj(site_.east))),
      velocity_(arma::fill::zeros),
      position_slopes_(axes_),
      velocity_slopes_(arma::fill::zeros) {
  const std::size_t per_axis = states.per_axis();
  for (std::size_t axis = 0; per_axis > 1 && axis < (states.has_height() ? 3 : 2); ++axis)
    velocity_ += axes_.col(axis) * state[axis * per_axis + 1];
  const Radii radii(site_.place.latitude);
  const arma::vec3 up = axes_.col(2);
  for (const auto& [axis, unit] : {std::pair{0, Level(1)}, {1, Level(0, 1)}}) {
    const Level ground = unit * std::conj(site_.east) / site_.scale;
    const arma::vec3 tilt =
        pose_.axes * arma::vec3{ground.real() / radii.east, ground.imag() / radii.north, 0};
    position_slopes_.col(axis) = axes_.col(axis) / site_.scale + site_.place.height * tilt;
    const arma::vec3 rotation = arma::cross(up, tilt) + site_.spin(unit) * up;
    velocity_slopes_.col(axis) = arma::cross(rotation, velocity_);
  }
}

Sight TargetInSpace::seen(const Viewpoint& from, const QuantityRow& quantity) const {
  const Sight sight = from.see(quantity, pose_.position, velocity_);
  return {sight.value,
          position_slopes_.t() * sight.by_position + velocity_slopes_.t() * sight.by_velocity,
          axes_.t() * sight.by_velocity};
}

}  // namespace twofilter::detail
