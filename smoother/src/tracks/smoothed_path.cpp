#include "tracks/smoothed_path.hpp"

#include "tracks/limits.hpp"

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

double SmoothedPath::velocity_variance(const ColumnSpan& ends) const {
  const auto of = [&](arma::uword k) {
    return std::norm(at(k, 1)) / static_cast<double>(group.axes()) + variance(k, 1);
  };
  return (of(ends.first) + of(ends.second)) / 2;
}

void SmoothedPath::add_slow_error(arma::uword k, double deviation) {
  const double speed = deviation / (drift_time * std::max(group.typical_interval, 1.0));
  for (arma::uword i = 0; i < group.smoothed.mean.n_rows; i += stride_) {
    group.smoothed.covariance.at(i, i, k) +=
        deviation * deviation + group.unseen_variance * group.position.shapes.at(i / stride_, k);
    if (has_velocity()) group.smoothed.covariance.at(i + 1, i + 1, k) += speed * speed;
  }
}

}  // namespace twofilter::detail
