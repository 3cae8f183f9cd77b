#include "fit/quasi_newton.hpp"

#include <nlopt.h>

#include <memory>

namespace twofilter::detail {
namespace {

/// The objective to minimise, in coordinates in which the first step is at most 1.
struct ScaledLoss {
  BestPoint& best;
  arma::vec origin;
  const arma::vec& scales;
  double first_value;
  double size;
  nlopt_opt optimiser = nullptr;
  std::exception_ptr failure{};

  // Called from C, which no exception may cross.
  static double evaluate(unsigned count, const double* point, double* gradient, void* self) {
    ScaledLoss& loss = *static_cast<ScaledLoss*>(self);
    std::optional<Slope> found;
    try {
      const arma::vec at = loss.origin + loss.scales % arma::vec(point, count);
      found =
          arma::all(at == loss.best.point())
              ? Slope{loss.best.value(), loss.best.gradient()}
              : loss.best.try_at(at, gradient != nullptr ? Wanted::quick_gradient : Wanted::value);
    } catch (...) {
      loss.failure = std::current_exception();
      nlopt_force_stop(loss.optimiser);
    }
    for (unsigned i = 0; gradient != nullptr && i < count; ++i)
      gradient[i] = found ? -found->gradient[i] * loss.scales[i] / loss.size : 0;
    return found ? (loss.first_value - found->value) / loss.size : HUGE_VAL;
  }
};

/// Returns whether another run, from where this one has ended, is likely to get further.
bool run_bfgs(BestPoint& best, const arma::vec& scales, const SearchBox& box) {
  constexpr double longest_run = 9;  // of a logarithm, which could else leap onto a plateau
  const arma::uword count = scales.n_elem;
  const double reach = best.options().positive ? longest_run : HUGE_VAL;
  const arma::vec lower = arma::clamp(box.lower - best.point(), -reach, 0) / scales;
  const arma::vec upper = arma::clamp(box.upper - best.point(), 0, reach) / scales;
  const auto steepness = [&] { return std::max(1.0, arma::abs(best.gradient() % scales).max()); };
  ScaledLoss loss{best, best.point(), scales, best.value(), steepness()};

  const std::unique_ptr<nlopt_opt_s, void (*)(nlopt_opt)> optimiser(
      nlopt_create(NLOPT_LD_SLSQP, count), nlopt_destroy);
  loss.optimiser = optimiser.get();
  nlopt_set_min_objective(loss.optimiser, ScaledLoss::evaluate, &loss);
  nlopt_set_lower_bounds(loss.optimiser, lower.memptr());
  nlopt_set_upper_bounds(loss.optimiser, upper.memptr());
  // Far from the maximum the likelihood is much steeper than there, so such a run ends early.
  constexpr double steep = 1e5;
  const double least_gain = loss.size > steep ? loss.size / steep : best.least_gain();
  nlopt_set_ftol_abs(loss.optimiser, least_gain / loss.size);
  nlopt_set_maxeval(loss.optimiser, static_cast<int>(100 + 20 * count));
  arma::vec point(count, arma::fill::zeros);
  double value = 0;
  nlopt_optimize(loss.optimiser, point.memptr(), &value);
  if (loss.failure) std::rethrow_exception(loss.failure);
  const bool has_hit_reach = arma::abs(best.point() - loss.origin).max() > 0.99 * reach;
  return best.value() > loss.first_value + 1 && (has_hit_reach || least_gain > best.least_gain());
}

}  // namespace

void ascend_by_bfgs(BestPoint& best, const arma::vec& scales, const SearchBox& box) {
  while (run_bfgs(best, scales, box)) {
  }
}

}  // namespace twofilter::detail
