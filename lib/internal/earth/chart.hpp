// The coordinates in which a geographic model is estimated: one conformal, stereographic chart of
// the whole Earth but a point on its far side. The motion and the sensors are exact on it, so no
// result depends on where its centre is. "The round Earth" in docs/method.md has the equations.
#pragma once

#include "earth/ellipsoid.hpp"

namespace twofilter::detail {

/// A place, with how the chart lies there.
struct Site {
  Geodetic place;
  /// x + i y
  Level point;
  /// East along the chart's axes. It takes any level vector to those.
  Level east;
  /// Of a length on the chart to that on the ellipsoid, and the gradient of its logarithm.
  double scale;
  Level scale_slope;
  /// Of a target there, along the chart's axes: its velocity and its acceleration.
  std::array<Level, 2> carried{};
  /// And its quaternion, if it has one.
  std::array<double, 4> attitude{};

  /// By how much the chart's axes turn anticlockwise, in a small move on the chart.
  [[nodiscard]] double spin(Level move) const { return -(std::conj(scale_slope) * move).imag(); }
};

class Chart {
 public:
  explicit Chart(const Geodetic& near);

  [[nodiscard]] const Geodetic& near() const { return near_; }
  [[nodiscard]] Site site_of(const Geodetic& place) const;
  [[nodiscard]] Site site_at(Level point, double height) const;

 private:
  [[nodiscard]] Site completed(const Geodetic& place, Level point, const arma::vec3& unit) const;

  Geodetic near_;
  /// At the centre, on the conformal sphere: east, north and up, one to a column.
  arma::mat33 axes_;
  double diameter_;  // of that sphere
};

}  // namespace twofilter::detail
