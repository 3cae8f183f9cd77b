// Takes fixes on the ellipsoid, in order of time, and gives their places on one plane; and takes
// estimates back. Lengths and turns are kept and geodesics become straight, so the date line and
// the poles are nothing special.
//
// The path is covered by azimuthal equidistant charts. Each is centred on a fix, and is laid on the
// plane where the chart before shows that fix.
#pragma once

#include <armadillo>
#include <vector>

namespace twofilter::detail {

/// The angle from the plane's y axis clockwise to north, at some place.
class Bearing {
 public:
  explicit Bearing(double degrees = 0);

  /// Takes east and north to the plane's x and y. Its transpose takes them back.
  [[nodiscard]] arma::mat22 to_plane() const { return {{cosine_, sine_}, {-sine_, cosine_}}; }

 private:
  double sine_ = 0;
  double cosine_ = 1;
};

/// Whether these two coordinates are a position, rather than a gap or a marker for none.
inline bool is_position(double first, double second, bool geographic) {
  return geographic ? std::abs(first) <= 90 && second >= -180 && second <= 360
                    : !std::isnan(first) && !std::isnan(second);
}

/// Whether a fix at 0,0 could follow this one.
inline bool is_near_null(double latitude, double longitude) {
  constexpr double near = 2;  // degrees
  return std::abs(latitude) < near && std::abs(std::remainder(longitude, 360)) < near;
}

class Charts {
 public:
  struct Place {
    arma::vec2 coordinates;
    Bearing north;
  };

  /// Puts the next fix on the plane. If it `may_anchor` and has left the last chart, it starts one.
  Place to_plane(double time, double latitude, double longitude, bool may_anchor);

  /// Takes an estimate on the plane, laid out as in SmoothedTrack, to degrees, east and north.
  void from_plane(double time, arma::uword axes, arma::vec& mean, arma::mat& covariance) const;

  /// For streams: drops the charts that no later time needs, or all but the first `count`.
  void forget_before(double time) {
    list_.erase(list_.begin(), list_.begin() + (&chart_at(time) - list_.data()));
  }
  void truncate(std::size_t count) { list_.resize(count); }

  [[nodiscard]] std::size_t size() const { return list_.size(); }
  [[nodiscard]] bool empty() const { return list_.empty(); }
  [[nodiscard]] bool has_chart_at(double time) const { return chart_at(time).time == time; }

  template <class Visit>
  void for_each_part(Visit& visit) {
    visit(list_);
  }

 private:
  struct Chart {
    double time;
    double latitude;
    double longitude;
    double x;
    double y;
    double north;

    template <class Visit>
    void for_each_part(Visit& visit) {
      visit(time, latitude, longitude, x, y, north);
    }
  };

  [[nodiscard]] const Chart& chart_at(double time) const;

  std::vector<Chart> list_;
};

}  // namespace twofilter::detail
