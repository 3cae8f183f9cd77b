// The geometry of the built-in sensors: what is seen of a target from a sensor's place, and back
// from that to directions in the world.
#pragma once

#include <armadillo>

#include "sensors/quantities.hpp"

namespace twofilter::detail {

class Viewpoint {
 public:
  /// From a sensor's facts.
  explicit Viewpoint(const double* facts);
  /// The same at another place, where the axes that the facts refer to lie as the columns of
  /// `level` do.
  Viewpoint(const double* facts, const arma::vec3& place, const arma::mat33& level);

  [[nodiscard]] const arma::vec3& place() const { return place_; }
  /// A vector along the sensor's axes, along the world's.
  [[nodiscard]] arma::vec3 to_world(const arma::vec3& own) const;

  [[nodiscard]] Sight see(const QuantityRow& quantity, const arma::vec3& position,
                          const arma::vec3& velocity) const;

 private:
  [[nodiscard]] arma::vec3 to_own(const arma::vec3& world) const;

  arma::vec3 place_;
  arma::vec3 velocity_;
  bool is_turned_;
  arma::mat33 axes_;  // one to a column
};

}  // namespace twofilter::detail
