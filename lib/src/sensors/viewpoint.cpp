#include "sensors/viewpoint.hpp"

#include "sensors/sensing.hpp"

namespace twofilter::detail {
namespace {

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

Viewpoint::Viewpoint(const double* facts, const arma::vec3& place, const arma::mat33& level)
    : Viewpoint(facts) {
  place_ = place;
  velocity_ = (level * velocity_).eval();
  axes_ = is_turned_ ? arma::mat33(level * axes_) : level;
  is_turned_ = true;
}

arma::vec3 Viewpoint::to_world(const arma::vec3& own) const {
  return is_turned_ ? arma::vec3(axes_ * own) : own;
}

arma::vec3 Viewpoint::to_own(const arma::vec3& world) const {
  return is_turned_ ? arma::vec3(axes_.t() * world) : world;
}

Sight Viewpoint::see(const QuantityRow& quantity, const arma::vec3& position,
                     const arma::vec3& velocity) const {
  if (!is_turned_) return quantity.see(position - place_, velocity - velocity_);
  const Sight own = quantity.see(to_own(position - place_), to_own(velocity - velocity_));
  return {own.value, to_world(own.by_position), to_world(own.by_velocity)};
}

}  // namespace twofilter::detail
