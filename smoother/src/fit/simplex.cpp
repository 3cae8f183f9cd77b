// `maximise`, for functions that have no gradient.

#include <nlopt.h>

#include <algorithm>
#include <exception>
#include <limits>
#include <memory>

#include "checks/validate.hpp"
#include "objective.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"
#include "twofilter/fit.hpp"

namespace twofilter {
namespace {

/// The objective, in coordinates that are 0 at the start and of order 1.
struct SimplexSearch {
  const std::function<double(const arma::vec&)>& log_likelihood;
  const arma::vec& start;
  bool positive;
  Fitted best;
  nlopt_opt optimiser = nullptr;
  std::exception_ptr failure{};

  [[nodiscard]] arma::vec parameters(const double* point) const {
    const arma::vec x(point, start.n_elem);
    if (positive) return start % arma::exp(x);
    return start + x % arma::vec(arma::abs(start) / 2).replace(0, 0.5);
  }

  // Called from C, which no exception may cross.
  static double evaluate(unsigned /*size*/, const double* point, double* /*gradient*/, void* self) {
    SimplexSearch& search = *static_cast<SimplexSearch*>(self);
    ++search.best.evaluations;
    try {
      const arma::vec at = search.parameters(point);
      const double value = search.log_likelihood(at);
      if (value > search.best.log_likelihood) {
        search.best.parameters = at;
        search.best.log_likelihood = value;
      }
      if (std::isfinite(value)) return value;
    } catch (const Error&) {  // no model there
    } catch (...) {
      search.failure = std::current_exception();
      nlopt_force_stop(search.optimiser);
    }
    return -HUGE_VAL;
  }
};

}  // namespace

Fitted maximise(const std::function<double(const arma::vec&)>& log_likelihood,
                const arma::vec& start, const FitOptions& options) {
  const detail::WithoutTraps held;
  detail::check_start(start, options);
  SimplexSearch search{
      log_likelihood, start, options.positive, {start, log_likelihood(start), false, 1}};
  if (!std::isfinite(search.best.log_likelihood)) {
    throw ModelError("start", {}, "has no finite log-likelihood");
  }

  // A simplex needs no derivatives and minds no holes. It can stall, so it starts again from its
  // result until that gains nothing.
  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LN_NELDERMEAD, start.n_elem), nlopt_destroy);
  search.optimiser = optimiser.get();
  nlopt_set_max_objective(search.optimiser, SimplexSearch::evaluate, &search);
  nlopt_set_xtol_abs1(search.optimiser, options.tolerance);
  nlopt_set_ftol_abs(search.optimiser, options.tolerance * options.tolerance);
  const double reach = options.positive ? std::log(1e12) : HUGE_VAL;
  arma::vec point(arma::size(start), arma::fill::zeros);
  while (!search.best.converged && search.best.evaluations < options.most_evaluations) {
    const double before = search.best.log_likelihood;
    // The range moves with the result, so that its edge is never taken for a maximum.
    nlopt_set_lower_bounds(search.optimiser, arma::vec(point - reach).memptr());
    nlopt_set_upper_bounds(search.optimiser, arma::vec(point + reach).memptr());
    nlopt_set_initial_step1(search.optimiser, 1);
    nlopt_set_maxeval(search.optimiser, static_cast<int>(std::min<std::size_t>(
                                            options.most_evaluations - search.best.evaluations,
                                            std::numeric_limits<int>::max())));
    double value = 0;
    const nlopt_result status = nlopt_optimize(search.optimiser, point.memptr(), &value);
    if (search.failure) std::rethrow_exception(search.failure);
    if (status < 0 && status != NLOPT_ROUNDOFF_LIMITED) break;
    search.best.converged =
        status != NLOPT_MAXEVAL_REACHED && search.best.log_likelihood - before < 1e-3;
  }
  search.best.aic = 2 * (static_cast<double>(start.n_elem) - search.best.log_likelihood);
  return search.best;
}

}  // namespace twofilter
