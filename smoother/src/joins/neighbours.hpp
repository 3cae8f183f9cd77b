// Points in any number of dimensions, and which of them lie nearest to another.
#pragma once

#include <GeographicLib/NearestNeighbor.hpp>
#include <armadillo>
#include <numbers>
#include <vector>

namespace twofilter::detail {

/// One or two coordinates. With one, the second is 0.
using PlanePoint = std::complex<double>;

class Neighbours {
 public:
  explicit Neighbours(std::vector<PlanePoint> points)
      : points_(std::move(points)), tree_(points_, Distance()) {}

  [[nodiscard]] const std::vector<PlanePoint>& points() const { return points_; }

  /// At most so many, from the nearest on. It keeps statistics, and so serves one thread.
  [[nodiscard]] std::vector<int> nearest(PlanePoint to, int count) const {
    std::vector<int> found;
    tree_.Search(points_, Distance(), to, found, count);
    return found;
  }

 private:
  struct Distance {
    double operator()(PlanePoint a, PlanePoint b) const { return std::sqrt(std::norm(a - b)); }
  };

  std::vector<PlanePoint> points_;
  GeographicLib::NearestNeighbor<double, PlanePoint, Distance> tree_;
};

}  // namespace twofilter::detail
