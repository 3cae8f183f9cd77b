// Places on and above the WGS84 ellipsoid, and the level ways between them. A level vector is a
// complex number: east + i north.
#pragma once

#include <armadillo>
#include <complex>
#include <optional>
#include <span>
#include <string>

namespace twofilter::detail {

using Level = std::complex<double>;

/// In degrees, and metres above the ellipsoid.
struct Geodetic {
  double latitude = 0;
  double longitude = 0;
  double height = 0;
};

/// Nothing, or why this is no place on the Earth. What is NaN passes.
std::optional<std::string> fault_of(const Geodetic& place);

/// Of the ellipsoid's curvature at a latitude.
struct Radii {
  explicit Radii(double latitude);

  [[nodiscard]] double mean() const { return std::sqrt(east * north); }

  double east;
  double north;
};

/// How much longer a level way is at that height than on the ellipsoid.
inline double stretch_at(const Geodetic& place) {
  constexpr double least = 0.1;  // a trial of a search may be deep underground
  return std::max(1 + place.height / Radii(place.latitude).mean(), least);
}

/// In coordinates that are centred on the Earth and turn with it.
struct Geocentric {
  explicit Geocentric(const Geodetic& place);

  arma::vec3 position;
  /// East, north and up, one to a column.
  arma::mat33 axes;
};

struct WayEnd {
  Geodetic place;
  /// A vector that is carried along the way without turning is multiplied by this.
  Level turn;
};

/// Along a geodesic, for so many metres at the height of the start.
WayEnd follow_way(const Geodetic& from, Level way);
/// The inverse of that. The height of `to` does not matter.
Level way_between(const Geodetic& from, const Geodetic& to);

/// Of places of `size` numbers each, which begin with a latitude and a longitude. It holds when
/// those are swapped or scaled.
bool is_mostly_off_the_earth(std::span<const double> places, std::size_t size);

}  // namespace twofilter::detail
