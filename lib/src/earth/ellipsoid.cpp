#include "earth/ellipsoid.hpp"

#include <GeographicLib/Ellipsoid.hpp>
#include <GeographicLib/Geocentric.hpp>
#include <GeographicLib/Geodesic.hpp>

#include "checks/text.hpp"

namespace twofilter::detail {
namespace {

Level direction_of(double azimuth) {
  double east = 0;
  double north = 0;
  GeographicLib::Math::sincosd(azimuth, east, north);
  return {east, north};
}

}  // namespace

std::optional<std::string> fault_of(const Geodetic& place) {
  if (std::abs(place.latitude) > 90)
    return text("the latitude is ", place.latitude, ", but must be from -90 to 90");
  if (std::abs(place.longitude) > 360)
    return text("the longitude is ", place.longitude, ", but must be from -360 to 360");
  return {};
}

Radii::Radii(double latitude)
    : east(GeographicLib::Ellipsoid::WGS84().TransverseCurvatureRadius(latitude)),
      north(GeographicLib::Ellipsoid::WGS84().MeridionalCurvatureRadius(latitude)) {}

Geocentric::Geocentric(const Geodetic& place) {
  GeographicLib::Geocentric::WGS84().Forward(place.latitude, place.longitude, place.height,
                                             position[0], position[1], position[2]);
  const Level meridian = direction_of(90 - place.longitude);
  const Level tilt = direction_of(90 - place.latitude);
  const auto put_column = [&](arma::uword column, Level across, double along_axis) {
    axes.col(column) = arma::vec3{across.real(), across.imag(), along_axis};
  };
  put_column(0, Level(0, 1) * meridian, 0);
  put_column(1, -tilt.imag() * meridian, tilt.real());
  put_column(2, tilt.real() * meridian, tilt.imag());
}

WayEnd follow_way(const Geodetic& from, Level way) {
  if (way == 0.0) return {from, 1};
  const double departure = GeographicLib::Math::atan2d(way.real(), way.imag());
  Geodetic to = from;
  double arrival = 0;
  GeographicLib::Geodesic::WGS84().Direct(from.latitude, from.longitude, departure,
                                          std::abs(way) / stretch_at(from), to.latitude,
                                          to.longitude, arrival);
  return {to, direction_of(90 + arrival - departure)};
}

Level way_between(const Geodetic& from, const Geodetic& to) {
  double length = 0;
  double departure = 0;
  double arrival = 0;
  GeographicLib::Geodesic::WGS84().Inverse(from.latitude, from.longitude, to.latitude, to.longitude,
                                           length, departure, arrival);
  return length * stretch_at(from) * direction_of(departure);
}

bool is_mostly_off_the_earth(std::span<const double> places, std::size_t size) {
  std::ptrdiff_t excess = 0;
  for (std::size_t at = 0; at < places.size(); at += size) {
    const double latitude = places[at];
    const double longitude = places[at + 1];
    if (std::isnan(latitude + longitude) || latitude == 91) continue;  // 91 is "no fix" in AIS
    excess += std::abs(latitude) <= 90 && std::abs(longitude) <= 360 ? -1 : 1;
  }
  return excess > 0;
}

}  // namespace twofilter::detail
