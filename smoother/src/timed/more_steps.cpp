#include "timed/more_steps.hpp"

#include "model/slices.hpp"

namespace twofilter::detail {

MoreSteps::MoreSteps(const TimedProblem& problem, const std::vector<double>& added)
    : given_(problem.times.n_elem),
      times_(given_.n_elem + added.size()),
      values_(problem.measurements.n_rows, times_.n_elem, arma::fill::value(arma::datum::nan)),
      problem_(problem.model, times_, values_) {
  static_cast<ProblemSettings&>(problem_) = problem;
  arma::uvec next_given(times_.n_elem);
  for (arma::uword k = 0, more = 0; k < given_.n_elem; ++k) {
    for (; more < added.size() && added[more] < problem.times[k]; ++more) {
      times_[k + more] = added[more];
      next_given[k + more] = k;
    }
    times_[given_[k] = k + more] = problem.times[k];
    next_given[k + more] = k;
  }
  times_.resize(given_.back() + 1);
  next_given.resize(times_.n_elem);
  values_.resize(values_.n_rows, times_.n_elem);
  values_.cols(given_) = problem.measurements;
  if (problem.facts.n_cols > 1) problem_.facts = problem.facts.cols(next_given);
  if (!problem.start.is_empty()) problem_.start = problem.start.cols(next_given);
  if (!problem.inputs.is_empty()) problem_.inputs = problem.inputs.cols(next_given);
  for (Waypoint& waypoint : problem_.waypoints) waypoint.step += given_[0];
  problem_.lead += given_[0];
}

void MoreSteps::keep_given_steps(Smoothed& result) const {
  // What belongs to the way from one step to the next has one entry fewer.
  const auto kept = [&](arma::uword count) -> arma::uvec {
    return given_.head(given_.n_elem - (times_.n_elem - count));
  };
  const auto keep = [&](auto& columns) {
    if (columns.n_cols > 0) columns = columns.cols(kept(columns.n_cols)).eval();
  };
  const auto keep_slices = [&](arma::cube& slices) {
    if (slices.n_slices == 0) return;
    const arma::uvec steps = kept(slices.n_slices);
    for (arma::uword k = 0; k < steps.n_elem; ++k) set_slice(slices, k, slice(slices, steps[k]));
    slices.resize(slices.n_rows, slices.n_cols, steps.n_elem);
  };
  for (Estimates* part : std::initializer_list<Estimates*>{
           &result, &result.innovations, &result.forward, &result.backward,
           &result.process_disturbances, &result.measurement_disturbances}) {
    keep(part->mean);
    keep_slices(part->covariance);
  }
  keep(result.process_disturbances.standardised);
  keep(result.measurement_disturbances.standardised);
  keep(result.outliers);
  keep(result.mode_probabilities);
  keep_slices(result.lag_one_covariance);
  keep_slices(result.cross_covariance);
}

std::optional<std::size_t> MoreSteps::given_step(const Error& error) const {
  const std::optional<std::size_t> step = error.step();
  if (!step || *step < given_[0]) return {};
  return std::ranges::lower_bound(given_, *step) - given_.begin();
}

}  // namespace twofilter::detail
