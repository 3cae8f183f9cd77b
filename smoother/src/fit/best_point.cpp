#include "fit/best_point.hpp"

#include "checks/validate.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// The steps as they are once they have been added, and rounded.
arma::vec representable(const arma::vec& at, const arma::vec& steps) { return (at + steps) - at; }

}  // namespace

BestPoint::BestPoint(const Objective& objective, const arma::vec& start, const FitOptions& options)
    : objective_(objective),
      options_(options),
      start_(start),
      limits_(arma::size(start), arma::fill::value(HUGE_VAL)),
      point_(options.positive ? arma::zeros(start.n_elem) : start),
      best_(objective.slope(start, {})) {
  if (!std::isfinite(best_.value)) throw ModelError("start", {}, "has no finite log-likelihood");
}

const arma::vec& BestPoint::gradient() {
  if (best_.gradient.is_empty()) {
    const std::optional<Slope> found = look_at(point_, Wanted::gradient);
    if (!found) throw SearchEnded();
    best_.gradient = found->gradient;
  }
  return best_.gradient;
}

arma::vec BestPoint::parameters(const arma::vec& point) const {
  return options_.positive ? arma::vec(start_ % arma::exp(point)) : point;
}

arma::vec BestPoint::units() const { return units_at(point_); }

arma::vec BestPoint::units_at(const arma::vec& point) const {
  if (options_.positive) return arma::ones(point.n_elem);
  constexpr double least_share = 1e-6;  // or a step would be lost in the parameter's rounding
  const arma::vec sizes = arma::max(arma::abs(point), arma::vec(arma::abs(start_)).replace(0, 1));
  return arma::max(arma::min(sizes, limits_), least_share * arma::abs(point));
}

std::optional<Slope> BestPoint::look_at(const arma::vec& point, Wanted wanted) {
  constexpr double furthest = 140;  // a factor of 1e60, whose square is still a number
  if (evaluations_ >= options_.most_evaluations) throw SearchEnded();
  check_interruption();
  ++evaluations_;
  if (!point.is_finite() || (options_.positive && arma::abs(point).max() > furthest)) return {};
  const arma::vec at = parameters(point);
  const bool is_quick = wanted == Wanted::quick_gradient && objective_.quick_slope;
  constexpr double one_sided = 1.0 / 60;  // of a step, which balances its error with its rounding
  const arma::vec steps = representable(at, resolution().step * (is_quick ? one_sided : 1) *
                                                (options_.positive ? at : units_at(point)));
  const auto& slope = is_quick ? objective_.quick_slope : objective_.slope;
  Slope result;
  if (!has_model([&] {
        result = slope(at, wanted == Wanted::value ? arma::mat() : arma::diagmat(steps));
      }) ||
      !std::isfinite(result.value) || !result.gradient.is_finite())
    return {};
  if (wanted != Wanted::value) result.gradient /= steps;
  if (wanted != Wanted::value && options_.positive) result.gradient %= at;
  return result;
}

std::optional<Slope> BestPoint::try_at(const arma::vec& point, Wanted wanted) {
  std::optional<Slope> result = look_at(point, wanted);
  if (result && result->value > best_.value) {
    point_ = point;
    best_ = *result;
    if (wanted == Wanted::quick_gradient && objective_.quick_slope) best_.gradient.reset();
  }
  return result;
}

arma::mat BestPoint::curvature() {
  const arma::vec at = parameters(point_);
  const arma::vec steps =
      representable(at, resolution().curvature_step * (options_.positive ? at : units()));
  if (!objective_.hessian || evaluations_ + 2 * at.n_elem >= options_.most_evaluations) return {};
  arma::mat hessian;
  if (!has_model([&] { hessian = objective_.hessian(at, arma::diagmat(steps)); }) ||
      hessian.is_empty() || !hessian.is_finite())
    return {};
  evaluations_ += 2 * at.n_elem + 1;
  hessian /= steps * steps.t();
  if (options_.positive) hessian = hessian % (at * at.t()) + arma::diagmat(gradient());
  return -hessian;
}

bool BestPoint::gains_at(const arma::vec& point) {
  const double before = value();
  try_at(point, Wanted::value);
  return value() > before;
}

void BestPoint::take(const Fitted& other) {
  evaluations_ = std::min(evaluations_ + other.evaluations, options_.most_evaluations - 1);
  gains_at(options_.positive ? arma::vec(arma::log(other.parameters / start_)) : other.parameters);
}

double BestPoint::least_gain() const {
  constexpr double coarsest = 1e-3;
  return std::max({resolution().least_gain, 1e-14 * std::abs(value()),
                   std::min(options_.tolerance * options_.tolerance, coarsest)});
}

FitOptions BestPoint::remaining() const {
  FitOptions result = options_;
  result.most_evaluations -= std::min(evaluations_, result.most_evaluations);
  return result;
}

}  // namespace twofilter::detail
