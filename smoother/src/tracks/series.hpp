// The readings that are present, as points of a plane.
#pragma once

#include <complex>

#include "tracks/axis_group.hpp"

namespace twofilter::detail {

/// The second axis, if there is one, is the imaginary part.
using Point = std::complex<double>;

/// Several times faster than std::abs.
inline double length(const Point& point) { return std::sqrt(std::norm(point)); }

inline Point point_at(const arma::mat& values, arma::uword k) {
  return {values.at(0, k), values.n_rows > 1 ? values.at(1, k) : 0};
}

struct SeriesPoint {
  double time;
  Point place;
  double shape;
  arma::uword column;
  /// How many readings repeat it, and the last of those.
  int repeats = 0;
  double last_time = time;
  arma::uword last_column = column;
};

class Series {
 public:
  /// Of the readings that are accepted. With `joins_repeats`, equal ones in a row make one point.
  Series(const Readings& readings, const arma::vec& times, bool joins_repeats,
         double least_weight = 0);

  [[nodiscard]] std::size_t size() const { return points_.size(); }
  [[nodiscard]] const SeriesPoint& operator[](std::size_t i) const { return points_[i]; }
  [[nodiscard]] arma::uword axes() const { return axes_; }
  /// Between readings. It is above 0.
  [[nodiscard]] double typical_interval() const { return interval_; }
  [[nodiscard]] double typical_shape() const { return shape_; }

  /// How far point i lies from the line between those `span` before and after it: squared, and over
  /// what white noise would give in each axis if each variance were its shape to this `power`.
  [[nodiscard]] double miss(std::size_t i, std::size_t span = 1, double power = 1) const;

 private:
  std::vector<SeriesPoint> points_;
  arma::uword axes_;
  double interval_ = 1;
  double shape_ = 1;
};

}  // namespace twofilter::detail
