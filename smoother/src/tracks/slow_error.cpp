#include "tracks/smoothed_path.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {

namespace {

/// For each column, the root of the mean of `square(k)` over the nearby fixes, as they are weighed.
template <class Square>
arma::vec root_mean_nearby(const SmoothedPath& path, Square square) {
  constexpr std::size_t reach = 10;  // fixes on each side
  const std::size_t count = path.fixes.size();
  std::vector<std::pair<double, double>> terms;
  terms.reserve(count);
  for (const arma::uword k : path.fixes) {
    const double weight = 1 / path.group.position.shapes.at(0, k);
    terms.emplace_back(weight, weight * square(k));
  }
  arma::vec result(path.group.times.n_elem);
  for (std::size_t k = 0, i = 0; k < result.n_elem; ++k) {
    while (i + 1 < count && path.fixes[i] < k) ++i;
    double weights = 0;
    double sum = 0;
    for (std::size_t j = i - std::min(i, reach); j <= i + reach && j < count; ++j) {
      weights += terms[j].first;
      sum += terms[j].second;
    }
    result[k] = std::sqrt(sum / weights);
  }
  return result;
}

}  // namespace

arma::vec nearby_accuracy(const SmoothedPath& path) {
  return root_mean_nearby(path, [&](arma::uword k) { return std::pow(path.group.accuracy[k], 2); });
}

// Steady white scatter is no slow error. But in a spell of more scatter, reception also drifts
// more.
arma::vec with_residuals(const SmoothedPath& path, const arma::vec& assumed) {
  constexpr double drift_over_scatter = 2;
  constexpr double longest_interval = 60;  // seconds; beyond it, residuals are mostly of the motion
  constexpr double longest_straight = 20;  // seconds; over more, a walker meanders as a drift does
  if (path.group.typical_interval > longest_interval) return assumed;
  const auto axes = static_cast<double>(path.group.axes());
  const arma::vec squares = arma::square(root_mean_nearby(path, [&](arma::uword k) {
    return std::norm(point_at(path.group.position.values, k) - path.at(k)) / axes;
  }));
  return arma::sqrt(arma::square(assumed) +
                    std::pow(slow_error_shown(path.group, longest_straight), 2) +
                    drift_over_scatter * drift_over_scatter *
                        arma::clamp(squares - arma::median(squares), 0, HUGE_VAL));
}

// A fix misses the line between those `span` steps from it by its noise, which is the same for any
// span if it is white, and by the bend of the path, whose square grows at least with the cube of
// the span. So two spans tell the noise of the shorter. If that grows with the span, the rest is
// slow.
double slow_error_shown(const AxisGroup& group, double longest_time) {
  constexpr double standard_errors = 3;
  constexpr double most_ratio = 5;  // of deviations; more would be motion
  constexpr double unseen = 1.5;    // such short spans show only a part of a drift
  constexpr std::size_t least_spans = 8;
  const Series series(group.position, group.times, false, 0.5);  // a few wild ones would hide it
  const auto mean_miss = [&](std::size_t span) {
    double sum = 0;
    for (std::size_t i = span; i + span < series.size(); ++i) sum += series.miss(i, span);
    return sum / static_cast<double>((series.size() - 2 * span) * series.axes());
  };
  double white = 0;
  double slow = 0;
  double shorter = 0;
  for (std::size_t span = 1;
       span <= 16 && static_cast<double>(span) * series.typical_interval() <= longest_time &&
       least_spans * span <= series.size();
       span *= 2) {
    const double longer = mean_miss(span);
    const double bend = (longer - shorter) / 7;
    const double noise = shorter - bend;
    // If it is all white noise and bend. Misses that overlap share their bend.
    const double error =
        2 * std::sqrt((2 * white * white + static_cast<double>(span) * bend * bend) /
                      static_cast<double>(series.size() * series.axes()));
    if (span == 2) white = std::max(noise, group.position.variance);
    if (span > 2 && noise - white > standard_errors * error) slow = std::max(slow, noise - white);
    shorter = longer;
  }
  return unseen *
         std::sqrt(std::min(slow, most_ratio * most_ratio * white) * series.typical_shape());
}

}  // namespace twofilter::detail
