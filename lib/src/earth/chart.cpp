#include "earth/chart.hpp"

#include <GeographicLib/Ellipsoid.hpp>

namespace twofilter::detail {
namespace {

const GeographicLib::Ellipsoid& ellipsoid() { return GeographicLib::Ellipsoid::WGS84(); }

arma::mat33 axes_on_sphere(const Geodetic& place) {
  return Geocentric({ellipsoid().ConformalLatitude(place.latitude), place.longitude}).axes;
}

/// The length on the ellipsoid of a radian on the conformal sphere.
double conformal_radius(double latitude) {
  using GeographicLib::Math;
  const double tangent = Math::tand(latitude);
  const double conformal = Math::taupf(tangent, std::sqrt(ellipsoid().EccentricitySq()));
  return Radii(latitude).east * std::hypot(1, conformal) / std::hypot(1, tangent);
}

}  // namespace

Chart::Chart(const Geodetic& near) : near_{near.latitude, near.longitude} {
  // All straight ways from a place meet at its antipode, so the point that is left out lies aside.
  constexpr Level aside(1.9e5, 1.1e5);
  const Geodetic centre = follow_way(near_, aside).place;
  axes_ = axes_on_sphere(centre);
  diameter_ = 2 * conformal_radius(centre.latitude);
}

Site Chart::site_of(const Geodetic& place) const {
  const arma::vec3 unit = axes_on_sphere(place).col(2);
  const arma::vec3 own = axes_.t() * unit;
  const Level across(own[0], own[1]);
  const double share = own[2] > 0 ? 1 / (1 + own[2]) : (1 - own[2]) / std::norm(across);
  return completed(place, diameter_ * share * across, unit);
}

Site Chart::site_at(Level point, double height) const {
  using GeographicLib::Math;
  const Level half_angle = point / diameter_;
  const double square = std::norm(half_angle);
  const arma::vec3 unit =
      axes_ * arma::vec3{2 * half_angle.real(), 2 * half_angle.imag(), 1 - square} / (1 + square);
  const double conformal = Math::atan2d(unit[2], std::hypot(unit[0], unit[1]));
  return completed(
      {ellipsoid().InverseConformalLatitude(conformal), Math::atan2d(unit[1], unit[0]), height},
      point, unit);
}

Site Chart::completed(const Geodetic& place, Level point, const arma::vec3& unit) const {
  using GeographicLib::Math;
  const arma::vec3 eastward{-Math::sind(place.longitude), Math::cosd(place.longitude), 0};
  const arma::vec3 own = axes_.t() * eastward;
  const Level half_angle = point / diameter_;
  const Level east = Level(own[0], own[1]) - half_angle * (own[2] + arma::dot(eastward, unit));
  const double growth = 1 + std::norm(half_angle);
  const double radius = conformal_radius(place.latitude);
  const double scale = growth * diameter_ / (2 * radius);
  const double northward = ellipsoid().EccentricitySq() * Math::sind(2 * place.latitude) / 2;
  return {place, point, east, scale,
          2.0 * half_angle / (growth * diameter_) + Level(0, northward / (radius * scale)) * east};
}

}  // namespace twofilter::detail
