#include "timed/problem.hpp"

#include "twofilter/errors.hpp"

namespace twofilter::detail {

TimedProblem::TimedProblem(const StepModel& steps, const arma::vec& at, const arma::mat& values)
    : ProblemSettings{steps.prior(),
                      steps.given().prior.has_value(),
                      steps.first_probabilities(),
                      steps.given().waypoints,
                      steps.sensing().own_facts(),
                      steps.by_sigma_points()},
      model(steps),
      sensing(steps.sensing()),
      times(at),
      measurements(values) {}

FitSums TimedProblem::fit_of(const Smoothed& result) const {
  const double freedom =
      count_present(measurements) - static_cast<double>(std::ranges::count(prior.diffuse, true));
  return {result.misfit * freedom, freedom};
}

void TimedProblem::spend_pass() const {
  if (allowance == nullptr) return;
  if (allowance->passes(times.n_elem) == 0) throw MethodError("most_work", {}, "is spent");
  allowance->spend(times.n_elem + Allowance::setup);
}

IterationOptions TimedProblem::within_allowance(IterationOptions iteration) const {
  if (allowance != nullptr)
    iteration.most = std::min(iteration.most, allowance->passes(times.n_elem));
  return iteration;
}

}  // namespace twofilter::detail
