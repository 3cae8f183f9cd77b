#include "tracks/smoothed_path.hpp"

namespace twofilter::detail {

SmoothedPath::SmoothedPath(AxisGroup& smoothed)
    : group(smoothed), stride_(group.smoothed.mean.n_rows / group.axes()) {
  for (arma::uword k = 0; k < group.times.n_elem; ++k) {
    if (group.position.accepted(k)) fixes.push_back(k);
  }
}

Point SmoothedPath::at(arma::uword k, arma::uword order) const {
  if (order >= stride_) return {};
  const arma::mat& mean = group.smoothed.mean;
  return {mean.at(order, k), group.axes() > 1 ? mean.at(stride_ + order, k) : 0};
}

double SmoothedPath::variance(arma::uword k, arma::uword order) const {
  if (order >= stride_) return 0;
  const arma::uword last = (group.axes() - 1) * stride_ + order;
  const arma::cube& covariance = group.smoothed.covariance;
  return (covariance.at(order, order, k) + covariance.at(last, last, k)) / 2;
}

void SmoothedPath::set(arma::uword k, const Point& place, const Point& velocity) {
  for (arma::uword axis = 0; axis < group.axes(); ++axis) {
    double* states = &group.smoothed.mean.at(axis * stride_, k);
    states[0] = axis == 0 ? place.real() : place.imag();
    if (has_velocity()) states[1] = axis == 0 ? velocity.real() : velocity.imag();
  }
}

void SmoothedPath::set_variances(arma::uword k, double of_place, double of_velocity) {
  arma::cube& covariance = group.smoothed.covariance;
  std::fill_n(covariance.slice_memptr(k), covariance.n_elem_slice, 0.0);
  for (arma::uword i = 0; i < covariance.n_rows; ++i)
    covariance.at(i, i, k) = i % stride_ == 0 ? of_place : of_velocity;
}

void SmoothedPath::add_slow_error(arma::uword k, double deviation) {
  // A drift takes about so many steps to change by its own size.
  constexpr double steps = 30;
  const double speed = deviation / (steps * group.interval);
  for (arma::uword i = 0; i < group.smoothed.mean.n_rows; i += stride_) {
    group.smoothed.covariance.at(i, i, k) += deviation * deviation;
    if (has_velocity()) group.smoothed.covariance.at(i + 1, i + 1, k) += speed * speed;
  }
}

}  // namespace twofilter::detail
