#include "tracks/charts.hpp"

#include <GeographicLib/Geodesic.hpp>
#include <algorithm>

namespace twofilter::detail {
namespace {

using GeographicLib::Geodesic;
using GeographicLib::Math;

/// Within this many metres of its centre, a chart's scale is true to 2e-6.
constexpr double chart_radius = 20'000;

}  // namespace

Bearing::Bearing(double degrees) { Math::sincosd(degrees, sine_, cosine_); }

Charts::Place Charts::to_plane(double time, double latitude, double longitude, bool may_anchor) {
  if (list_.empty()) list_.push_back({time, latitude, longitude, 0, 0, 0});
  const Chart& chart = list_.back();
  double distance = 0;
  double departure = 0;
  double arrival = 0;
  Geodesic::WGS84().Inverse(chart.latitude, chart.longitude, latitude, longitude, distance,
                            departure, arrival);
  double sine = 0;
  double cosine = 0;
  Math::sincosd(departure + chart.north, sine, cosine);
  const Chart here{time,
                   latitude,
                   longitude,
                   chart.x + distance * sine,
                   chart.y + distance * cosine,
                   chart.north + departure - arrival};
  if (may_anchor && distance > chart_radius) list_.push_back(here);
  return {{here.x, here.y}, Bearing(here.north)};
}

const Charts::Chart& Charts::chart_at(double time) const {
  const auto after = std::ranges::upper_bound(list_, time, {}, &Chart::time);
  return after == list_.begin() ? *after : *(after - 1);
}

void Charts::from_plane(double time, arma::uword axes, arma::vec& mean,
                        arma::mat& covariance) const {
  const double x = mean[0];
  const double y = mean[1];
  const Chart& chart = chart_at(time);
  const double heading = Math::atan2d(x - chart.x, y - chart.y);
  arma::vec2 degrees;
  double arrival = 0;
  Geodesic::WGS84().Direct(chart.latitude, chart.longitude, heading - chart.north,
                           std::hypot(x - chart.x, y - chart.y), degrees[0], degrees[1], arrival);
  const arma::mat22 turn = Bearing(heading - arrival).to_plane();
  const auto rotate = [&](double& across, double& up) {
    const double east = turn.at(0, 0) * across + turn.at(1, 0) * up;
    up = turn.at(0, 1) * across + turn.at(1, 1) * up;
    across = east;
  };
  mean.head(2) = degrees;
  if (mean.n_elem > axes) rotate(mean[axes], mean[axes + 1]);
  for (arma::uword i = 0; i < mean.n_elem; i += axes) {
    for (arma::uword j = 0; j < mean.n_elem; j += axes) {
      for (const arma::uword offset : {0, 1})
        rotate(covariance.at(i, j + offset), covariance.at(i + 1, j + offset));
      for (const arma::uword offset : {0, 1})
        rotate(covariance.at(i + offset, j), covariance.at(i + offset, j + 1));
    }
  }
}

}  // namespace twofilter::detail
