#include "tracks/series.hpp"

#include "tracks/statistics.hpp"

namespace twofilter::detail {

Series::Series(const Readings& readings, const arma::vec& times, bool joins_repeats,
               double least_weight)
    : axes_(readings.values.n_rows) {
  const arma::uword stride = stride_for(readings.values.n_cols);
  std::vector<double> intervals;
  std::vector<double> shapes;
  points_.reserve(readings.values.n_cols);
  for (arma::uword k = 0, count = 0; k < readings.values.n_cols; ++k) {
    if (!readings.accepted(k) || readings.weights[k] < least_weight) continue;
    const SeriesPoint point{times[k], point_at(readings.values, k), readings.shapes.at(0, k), k};
    const bool is_later = !points_.empty() && point.time > points_.back().last_time;
    if (is_later && count++ % stride == 0)
      intervals.push_back(point.time - points_.back().last_time);
    if (points_.size() % stride == 0) shapes.push_back(point.shape);
    if (!joins_repeats || !is_later || points_.back().place != point.place) {
      points_.push_back(point);
      continue;
    }
    ++points_.back().repeats;
    points_.back().last_time = point.time;
    points_.back().last_column = k;
  }
  if (!intervals.empty()) interval_ = quantile(intervals, 0.5);
  if (!shapes.empty()) shape_ = quantile(shapes, 0.5);
}

double Series::miss(std::size_t i, std::size_t span, double power) const {
  const SeriesPoint& a = points_[i - span];
  const SeriesPoint& b = points_[i + span];
  const double along = b.time > a.time ? (points_[i].time - a.time) / (b.time - a.time) : 0.5;
  const auto shape = [&](const SeriesPoint& point) {
    if (power == 0) return 1.0;
    return power == 1 ? point.shape : std::pow(point.shape, power);
  };
  return std::norm(points_[i].place - a.place - (b.place - a.place) * along) /
         (shape(points_[i]) + (1 - along) * (1 - along) * shape(a) + along * along * shape(b));
}

}  // namespace twofilter::detail
