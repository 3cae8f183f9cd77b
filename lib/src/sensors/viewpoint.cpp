#include "sensors/viewpoint.hpp"

#include "sensors/sensing.hpp"

namespace twofilter::detail {
namespace {

/// At the sensor itself there is no direction, and so no derivative.
double inverse_length(double length) { return length > 1e-100 ? 1 / length : 0; }

/// About an axis, by the right-hand rule.
arma::mat33 rotation_about(arma::uword axis, double angle) {
  const arma::uword a = (axis + 1) % 3;
  const arma::uword b = (axis + 2) % 3;
  arma::mat33 matrix(arma::fill::eye);
  matrix.at(a, a) = matrix.at(b, b) = std::cos(angle);
  matrix.at(b, a) = std::sin(angle);
  matrix.at(a, b) = -matrix.at(b, a);
  return matrix;
}

}  // namespace

Viewpoint::Viewpoint(const double* facts)
    : place_(facts + fact::position),
      velocity_(facts + fact::velocity),
      is_turned_(std::any_of(facts + fact::orientation, facts + fact::noise,
                             [](double angle) { return angle != 0; })) {
  const double* angles = facts + fact::orientation;
  if (is_turned_)
    axes_ =
        rotation_about(2, angles[0]) * rotation_about(1, angles[1]) * rotation_about(0, angles[2]);
}

arma::vec3 Viewpoint::to_world(const arma::vec3& own) const {
  return is_turned_ ? arma::vec3(axes_ * own) : own;
}

arma::vec3 Viewpoint::to_own(const arma::vec3& world) const {
  return is_turned_ ? arma::vec3(axes_.t() * world) : world;
}

Sight Viewpoint::see(Quantity quantity, const arma::vec3& position,
                     const arma::vec3& velocity) const {
  const arma::vec3 p = to_own(position - place_);
  const double ground = std::hypot(p[0], p[1]);
  const double range = p[2] == 0 ? ground : std::hypot(ground, p[2]);
  const arma::vec3 unit = p * inverse_length(range);
  Sight sight{range, unit, arma::vec3(arma::fill::zeros)};
  if (quantity == Quantity::angle || quantity == Quantity::azimuth) {
    const bool anticlockwise = quantity == Quantity::angle;
    sight.value = anticlockwise ? std::atan2(p[1], p[0]) : std::atan2(p[0], p[1]);
    sight.by_position =
        arma::vec3{-p[1], p[0], 0} * (inverse_length(ground * ground) * (anticlockwise ? 1 : -1));
  } else if (quantity == Quantity::elevation) {
    sight.value = std::atan2(p[2], ground);
    const double tilt = p[2] * inverse_length(ground);
    sight.by_position =
        arma::vec3{-p[0] * tilt, -p[1] * tilt, ground} * inverse_length(range * range);
  } else if (quantity == Quantity::range_rate) {
    const arma::vec3 v = to_own(velocity - velocity_);
    sight.value = arma::dot(unit, v);
    sight.by_position = (v - sight.value * unit) * inverse_length(range);
    sight.by_velocity = to_world(unit);
  } else if (quantity >= Quantity::relative_x) {
    sight.value = p[relative_axis(quantity)];
    sight.by_position.zeros();
    sight.by_position[relative_axis(quantity)] = 1;
  }
  sight.by_position = to_world(sight.by_position);
  return sight;
}

}  // namespace twofilter::detail
