#include "stream/first_arrivals.hpp"

#include "model/slices.hpp"
#include "sensors/sensing.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::detail {
namespace {

/// It bounds the memory and the longest push, where the heading never becomes known.
constexpr std::size_t most_arrivals = 400;

/// Counts that grow by an eighth, so that all the smoothing costs nine times the last.
bool is_due(std::size_t count) {
  std::size_t due = 3;
  while (due < count) due += std::max<std::size_t>(due / 8, 1);
  return due == count;
}

bool knows_heading(const Estimates& estimates) {
  constexpr double deviation = 0.1;  // radians
  const arma::uword last = estimates.mean.n_cols - 1;
  return estimates.covariance(1, 1, last) + estimates.covariance(3, 3, last) <=
         std::pow(deviation * std::hypot(estimates.mean(1, last), estimates.mean(3, last)), 2);
}

}  // namespace

bool may_be_at_rest(const arma::vec& mean, const arma::mat& covariance) {
  constexpr double deviations = 3;
  return mean[1] * mean[1] + mean[3] * mean[3] <
         deviations * deviations * (covariance.at(1, 1) + covariance.at(3, 3));
}

bool FirstArrivals::add(const TimedModel& model, const Arrival& arrival) {
  if (complete_) return false;
  arrivals_.push_back(arrival);
  const std::size_t count = arrivals_.size();
  complete_ = count == most_arrivals;
  if (!is_due(count)) return false;

  arma::uword components = 0;
  for (const Sensor& sensor : model.sensors) components += sensor.sd.n_elem;
  arma::vec times(count);
  arma::mat values(components, count, arma::fill::value(arma::datum::nan));
  for (arma::uword k = 0; k < count; ++k) {
    times[k] = arrivals_[k].time;
    std::ranges::copy(arrivals_[k].values, values.colptr(k) + arrivals_[k].first_component);
  }
  try {
    Smoothed result = smooth(model, times, values, {.tolerance = 1e-4}, {.most = 20, .step = 1e-2});
    if (!result.covariance.is_finite()) return false;
    complete_ = complete_ || (result.converged && knows_heading(result));
    bool has_moved = false;
    for (arma::uword k = 0; k < count; ++k) {
      const bool rests = may_be_at_rest(result.mean.col(k), slice(result.covariance, k));
      if (rests) result.mean(1, k) = result.mean(3, k) = 0;
      has_moved = has_moved || !rests;
    }
    if (!has_moved) result.mean.tail_rows(1).fill(prior_of(model).mean.back());
    paths_.push_back(std::move(result.mean));
    return true;
  } catch (const Error&) {
    return false;  // too few as yet, or a fault that the stream itself will name
  }
}

bool FirstArrivals::truncate(std::size_t count) {
  if (count >= arrivals_.size()) return false;
  arrivals_.resize(count);
  complete_ = false;
  return std::erase_if(paths_, [&](const arma::mat& path) { return path.n_cols > count; }) > 0;
}

}  // namespace twofilter::detail
