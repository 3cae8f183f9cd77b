// The geometry of the built-in sensors: what is seen of a target from a sensor's place, and back
// from that to directions in the world.
#pragma once

#include <armadillo>

#include "twofilter/sensors.hpp"

namespace twofilter::detail {

/// A quantity, with its derivatives by the target's position and velocity.
struct Sight {
  double value;
  arma::vec3 by_position;
  arma::vec3 by_velocity;
};

class Viewpoint {
 public:
  /// From a sensor's facts.
  explicit Viewpoint(const double* facts);

  [[nodiscard]] const arma::vec3& place() const { return place_; }
  /// A vector along the sensor's axes, along the world's.
  [[nodiscard]] arma::vec3 to_world(const arma::vec3& own) const;

  /// For any quantity from `range` on.
  [[nodiscard]] Sight see(Quantity quantity, const arma::vec3& position,
                          const arma::vec3& velocity) const;

 private:
  [[nodiscard]] arma::vec3 to_own(const arma::vec3& world) const;

  arma::vec3 place_;
  arma::vec3 velocity_;
  bool is_turned_;
  arma::mat33 axes_;  // one to a column
};

/// Which of the sensor's axes a quantity from `relative_x` on lies along.
inline std::size_t relative_axis(Quantity quantity) {
  return static_cast<std::size_t>(quantity) - static_cast<std::size_t>(Quantity::relative_x);
}

}  // namespace twofilter::detail
