// See TurnSearch. Whatever it decides depends on the arrivals alone, and not on the order in which
// they came.
#include "stream/one_step.hpp"
#include "stream/timeline.hpp"
#include "timed/problem.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// It bounds the memory and the longest push, where the heading never becomes known.
constexpr std::size_t longest_search = 400;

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

/// A target that never moves fits a fast turn best, but tells nothing of its rate.
arma::mat path_with_rests(const Estimates& estimates, arma::uword rate, double prior_rate) {
  arma::mat path = estimates.mean;
  bool has_moved = false;
  for (arma::uword k = 0; k < path.n_cols; ++k) {
    const bool rests =
        may_be_at_rest(path.colptr(k), estimates.covariance.slice_memptr(k), path.n_rows);
    if (rests) path(1, k) = path(3, k) = 0;
    has_moved = has_moved || !rests;
  }
  if (!has_moved) path.row(rate).fill(prior_rate);
  return path;
}

}  // namespace

std::optional<bool> Timeline::smooth_turn(std::size_t first, std::size_t end) {
  const Excerpt part = excerpt(first, end, true);
  const arma::uword rate = part.model.motion.states() - 1;
  Smoothed result;
  arma::mat path;
  try {
    TimedProblem problem(part.model, part.times, part.values);
    problem.facts = part.facts;
    problem.sigma_points = false;
    result = solve(problem, {.tolerance = 1e-4}, {.most = 20, .step = 1e-2});
    if (!result.covariance.is_finite()) return {};
    path = path_with_rests(result, rate, problem.prior.mean[rate]);
  } catch (const Error&) {
    return {};  // too few as yet, or a fault that the stream itself will name
  }
  for (std::size_t i = first, k = part.lead; i < end; ++i, ++k) {
    arrivals_[i].path.assign(path.begin_col(k), path.end_col(k));
    if (k > 0) arrivals_[i].path_before.assign(path.begin_col(k - 1), path.end_col(k - 1));
  }
  paths_end_ = released_ + end;
  steps_->truncate(first);
  put_up_to(end);
  return result.converged && knows_heading(result);
}

/// Undoes what the arrivals from `position` on have decided about those before.
void Timeline::rewind_turn_search(std::size_t position) {
  const TurnSearch search = search_before(position);
  if (!search.open || paths_end_ <= released_ + position) return;
  const std::size_t first = search.first - released_;
  for (std::size_t i = first; i < position; ++i) arrivals_[i].path = arrivals_[i].path_before = {};
  steps_->truncate(first);
  paths_end_ = search.first;
  if (search.smoothed > search.first) smooth_turn(first, search.smoothed - released_);
  put_up_to(position);
}

void Timeline::continue_turn_search(std::size_t position) {
  constexpr double harmless_turn = 0.05;  // radians in one step
  Arrival& arrival = arrivals_[position];
  arrival.path = arrival.path_before = {};
  put_up_to(position + 1);

  const std::size_t number = released_ + position;
  const Gaussian now = filtered();
  const auto rate = static_cast<int>(setup().model.motion.states()) - 1;
  const double dt = arrival.time - time_before(position).value_or(arrival.time);
  const bool resting = may_be_at_rest(now.mean.data(), now.covariance.data(), now.mean.size());
  TurnSearch search = search_before(position);
  const bool moves_off =
      search.resting && !resting && dt * std::sqrt(now.covariance(rate, rate)) > harmless_turn;
  if (moves_off && !search.open) search = {true, number, number};
  if (!arrival.restart.empty()) search = {true, number + 1, number + 1};
  search.resting = resting;
  const std::size_t count = number + 1 - search.first;
  if (search.open && is_due(count)) {
    if (const std::optional<bool> known = smooth_turn(search.first - released_, position + 1)) {
      search.smoothed = number + 1;
      search.open = !*known;
    }
  }
  search.open = search.open && count < longest_search;
  arrival.search = search;
}

}  // namespace twofilter::detail
