// Takes the first precision in which the passes keep their digits, and agree with the smoother's
// own log-likelihood. That also checks the model.
#include "gradient/checked_gradient.hpp"
#include "gradient/model_steps.hpp"
#include "linear/blocks.hpp"
#include "linear/rounded_noise.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/covariance.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace {

bool is_finite(const EquationGradient& part) {
  return part.matrix.is_finite() && part.noise.is_finite() && part.offset.is_finite();
}

Gradient checked_gradient(double tolerance, const Model& model, const arma::mat& measurements) {
  const detail::Block whole = detail::find_blocks(model, measurements, false)[0];
  const double known = detail::log_likelihood_within(tolerance, model, measurements);
  const arma::uvec diffuse = arma::conv_to<arma::uvec>::from(whole.diffuse);
  detail::GradientProblem problem{
      model,
      measurements,
      arma::symmatl(detail::proper_covariance(model.prior, arma::square(whole.scales.stand_in))),
      diffuse,
      whole,
      0};
  // The smoother's own error is of the order of its tolerance for each value.
  const double allowed =
      std::max(tolerance, 1e-7) * (static_cast<double>(measurements.n_elem) + std::abs(known));
  // The input has the rounding of doubles, unless its zeros are exact. Beside a vast prior, what is
  // no repeat can be far smaller than that.
  constexpr double coarse = 4096 * small::epsilon<double>;
  constexpr double fine = 4096 * small::epsilon<small::Tripled>;
  for (const auto& [passes, repeat_share] :
       {std::pair{&detail::gradient_in_doubles, coarse},
        {&detail::precise_gradient<small::Doubled>, coarse},
        {&detail::precise_gradient<small::Tripled>, coarse},
        {&detail::precise_gradient<small::Tripled>, std::sqrt(coarse * fine)},
        {&detail::precise_gradient<small::Tripled>, fine}}) {
    if (repeat_share < coarse && !whole.exact) break;
    problem.repeat_share = repeat_share;
    auto [result, rounding_error] = passes(problem);
    if (!(rounding_error <= tolerance && std::abs(result.log_likelihood - known) <= allowed &&
          is_finite(result.transition) && is_finite(result.measurement)))
      continue;
    result.log_likelihood = known;
    result.prior_mean(diffuse).zeros();
    result.prior_covariance.rows(diffuse).zeros();
    result.prior_covariance.cols(diffuse).zeros();
    return std::move(result);
  }
  throw MethodError("gradient", {},
                    "rounding errors would spoil it; mark a state with a vast prior variance as "
                    "diffuse, and give a measurement with next to no noise a variance of 0");
}

}  // namespace

double detail::log_likelihood_within(double tolerance, const Model& model,
                                     const arma::mat& measurements) {
  return estimate({&model, &measurements}, {Method::likelihood, tolerance}).report.log_likelihood;
}

Gradient detail::gradient_within(double tolerance, const Model& model,
                                 const arma::mat& measurements) {
  if (const auto filled = with_unused_rows_filled(model, measurements))
    return gradient_within(tolerance, *filled, measurements);
  return mending_rounded_noise(
      model, [&](const Model& valid) { return checked_gradient(tolerance, valid, measurements); });
}

Gradient gradient(const Model& model, const arma::mat& measurements) {
  const detail::WithoutTraps held;
  return detail::gradient_within(SmoothOptions().tolerance, model, measurements);
}

}  // namespace twofilter
