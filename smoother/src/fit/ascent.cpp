#include "fit/ascent.hpp"

#include "checks/validate.hpp"
#include "fit/curvature.hpp"

namespace twofilter::detail {
namespace {

class Ascent {
 public:
  Ascent(const Objective& objective, const arma::vec& start, const FitOptions& options,
         bool may_give_up = false)
      : objective_(objective), best_(objective, start, options), may_give_up_(may_give_up) {}

  Maximum run() {
    try {
      converged_ = best_.point().is_empty() || (objective_.near && by_nearby_objectives()) ||
                   by_own_gradient() || (!gives_up() && after_simplex());
    } catch (const SearchEnded&) {
      curvature_.reset();
    }
    Maximum result{
        {best_.parameters(best_.point()), best_.value(), converged_, best_.evaluations()}};
    if (!curvature_) return result;
    const arma::vec slopes =
        best_.options().positive ? result.parameters : arma::ones(result.parameters.n_elem);
    result.status = curvature_->status();
    result.finite_covariance = curvature_->covariance() % (slopes * slopes.t());
    result.open_directions = arma::diagmat(slopes) * curvature_->open_directions();
    result.scales = curvature_->scales() % slopes;
    std::tie(result.firm_axes, result.weak_axes) = curvature_->firm_and_weak_axes();
    result.is_cut_off = curvature_->is_cut_off();
    result.converged = result.converged && !result.is_cut_off;
    return result;
  }

 private:
  [[nodiscard]] bool gives_up() const {
    return may_give_up_ && curvature_ && !curvature_->firm_and_weak_axes().second.is_empty();
  }

  bool by_own_gradient() {
    constexpr int most_rounds = 30;
    constexpr double most_errors_to_unit = 100;
    const arma::vec endless = HUGE_VAL * arma::ones(best_.point().n_elem);
    curvature_.reset();
    for (int round = 0; round < most_rounds; ++round) {
      const double before = best_.value();
      if (curvature_) {
        ascend_by_bfgs(best_, arma::min(curvature_->scales(), best_.units()), curvature_->box());
      } else {
        ascend_by_bfgs(best_, best_.units() / (best_.options().positive ? 1 : 2),
                       {-endless, endless});
      }
      const arma::vec units = best_.units();
      curvature_.emplace(best_);
      best_.limit_units(most_errors_to_unit * curvature_->scales());
      // Steps that were far too long for a parameter have shown little of its curvature.
      if (curvature_->has_moved() || arma::any(best_.units() < units / 10)) continue;
      const double examined = best_.value();
      const double left = by_newton();
      const double enough = best_.resolution().gain_left;
      if (left <= enough && best_.value() <= examined + enough) return !curvature_->is_cut_off();
      if (round > 0 && (gives_up() || best_.value() <= before + best_.least_gain())) return false;
    }
    return false;
  }

  /// With the curvature in hand. Returns the gain that it expects of a further step, which is none
  /// once that is within the tolerance.
  double by_newton() {
    constexpr int most_steps = 6;
    for (int count = 0;; ++count) {
      const arma::vec step = curvature_->step(best_.gradient());
      const double expected = arma::dot(step, best_.gradient()) / 2;
      const arma::vec shares = arma::abs(step) / best_.units();
      if (shares.max() <= best_.options().tolerance && expected < 1) return 0;
      const bool is_rough = best_.resolution().least_gain > by_differences.least_gain;
      if (count == most_steps || (is_rough && expected <= best_.least_gain())) return expected;
      const arma::vec from = best_.point();
      const arma::vec whole = step / std::max(1.0, shares.max());
      if (!best_.gains_at(from + whole) && !best_.gains_at(from + whole / 4)) return expected;
    }
  }

  /// The maximum of each is the place to make the next. The last one's curvature then serves for
  /// Newton's steps on the objective itself.
  bool by_nearby_objectives() {
    constexpr int most_rounds = 8;
    constexpr double near_enough = 10;  // of the log-likelihood
    for (int round = 0; round < most_rounds; ++round) {
      const arma::vec from = best_.parameters(best_.point());
      const double before = best_.value();
      std::optional<Maximum> found;
      has_model([&] {
        const Objective nearby = objective_.near(from);
        Ascent other(nearby, from, best_.remaining());
        found = other.run();
        curvature_ = std::move(other.curvature_);
      });
      if (!found) return false;
      best_.take(*found);
      if (!found->converged && best_.value() == before) return false;
      if (best_.value() < before + near_enough) {
        // A wild plot that turns ordinary leaves a kink, at which no gradient vanishes.
        constexpr double at_kink = 0.25;
        return found->converged && by_newton() <= at_kink;
      }
    }
    return false;
  }

  /// A simplex gets along the edges of holes, and past kinks, if the parameters are few.
  bool after_simplex() {
    constexpr arma::uword most_parameters = 10;
    if (best_.point().n_elem > most_parameters) return false;
    const double before = best_.value();
    FitOptions options = best_.remaining();
    options.most_evaluations /= 2;
    options.tolerance = std::max(options.tolerance, best_.resolution().step);
    best_.take(maximise([&](const arma::vec& at) { return objective_.slope(at, {}).value; },
                        best_.parameters(best_.point()), options));
    return best_.value() > before + best_.least_gain() && by_own_gradient();
  }

  const Objective& objective_;
  BestPoint best_;
  std::optional<Curvature> curvature_;
  bool may_give_up_;
  bool converged_ = false;
};

}  // namespace

Maximum ascend_as_given(const Objective& objective, const arma::vec& start,
                        const FitOptions& options, bool may_give_up) {
  check_positive("tolerance", options.tolerance);
  return Ascent(objective, start, options, may_give_up).run();
}

}  // namespace twofilter::detail
