#include "twofilter/smooth.hpp"

#include "checks/validate.hpp"
#include "linear/diffuse_filters.hpp"
#include "linear/disturbances.hpp"
#include "linear/heavy_tails.hpp"
#include "linear/lag_one.hpp"
#include "linear/leading_states.hpp"
#include "linear/misfit.hpp"
#include "linear/open_states.hpp"
#include "linear/recorder.hpp"
#include "linear/rounded_noise.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

/// Nothing, where the kernels with lanes cannot give these details. The disturbances may be left
/// empty.
std::optional<Smoothed> with_details_from_lanes(const Model& model, const arma::mat& measurements,
                                                const SmoothOptions& options) {
  Smoothed result;
  detail::NoiseRegression regression;
  detail::Details details;
  if (options.innovations) details.innovations = &result.innovations;
  if (options.lag_one_covariance) details.lag_one_covariance = &result.lag_one_covariance;
  if (options.filters) {
    details.forward = &result.forward;
    details.backward = &result.backward;
    details.cross_covariance = &result.cross_covariance;
  }
  const bool regresses = options.disturbances && !detail::has_diffuse(model.prior);
  if (regresses) details.process_noise = &regression;
  if (options.method == Method::likelihood || (!options.innovations && details.is_forward()))
    return {};
  const auto outcome = detail::estimate_details(
      {&model, &measurements, &result, options.covariance || regresses, {}, &details},
      {.tolerance = options.tolerance, .threads = options.threads});
  if (!outcome) return {};
  detail::summarise(*outcome, model, measurements, result);
  if (regresses)
    detail::add_disturbances(model, measurements, std::move(regression), options.tolerance, result);
  if (!options.covariance) detail::prepare(result.covariance, result.mean.n_rows, 0, "covariance");
  return result;
}

Smoothed with_any_kernel(const Model& model, const arma::mat& measurements,
                         const SmoothOptions& options) {
  Smoothed result;
  detail::Task task{&model, &measurements, &result, options.covariance};
  detail::Accuracy accuracy{options.method, options.tolerance, options.threads};
  detail::Recording recording;
  if (options.innovations) recording.innovations = &result.innovations;
  const bool has_backward_model = !detail::has_diffuse(model.prior);
  if (options.filters && has_backward_model) {
    if (options.method == Method::likelihood) {
      throw MethodError("method likelihood", {},
                        "has no backward estimates; use method auto or equivalent for `filters`");
    }
    accuracy.method = Method::equivalent;
    recording.forward = &result.forward;
    recording.backward = &result.backward;
    recording.cross_covariance = &result.cross_covariance;
  }
  if (options.innovations || recording.forward != nullptr)
    task.observer = detail::recorder(model, measurements, recording);

  detail::summarise(detail::estimate(task, accuracy), model, measurements, result);
  if (options.filters && !has_backward_model)
    detail::add_diffuse_filters(model, measurements, result);
  if (options.lag_one_covariance) {
    result.lag_one_covariance = detail::lag_one_covariances(model, measurements, options);
  }
  return result;
}

Smoothed with_details(const Model& model, const arma::mat& measurements,
                      const SmoothOptions& options) {
  if (options.robust) return detail::smooth_robustly(model, measurements, options);
  std::optional<Smoothed> result = with_details_from_lanes(model, measurements, options);
  if (!result) result = with_any_kernel(model, measurements, options);
  if (options.disturbances && result->measurement_disturbances.mean.is_empty())
    detail::add_disturbances(model, measurements, options, *result);
  return *std::move(result);
}

Smoothed with_open_states(const Model& model, const arma::mat& measurements,
                          SmoothOptions options) {
  options.open_states = false;
  const detail::OpenStates open(model, measurements);
  if (!open.fixed.empty() && (options.filters || options.lag_one_covariance)) {
    throw MethodError("open_states", {},
                      "an open state has neither filters nor lag-one covariances");
  }
  Smoothed result = smooth(open.model, measurements, options);
  if (open.fixed.empty()) return result;
  open.mark(measurements, result.covariance);
  result.ambiguity =
      "the measurements leave some states open; those have an infinite variance, and a mean that "
      "is one of many";
  return result;
}

}  // namespace

Smoothed detail::smooth_leading_states(const Model& model, const arma::mat& measurements,
                                       const SmoothOptions& options, arma::uword n) {
  Smoothed result;
  if (asks_for_estimates_alone(options)) {
    Task task{.model = &model,
              .measurements = &measurements,
              .smoothed = &result,
              .covariance = options.covariance,
              .most_states = n};
    estimate_all({&task, 1}, {options.method, options.tolerance, options.threads});
    if (!task.error) {
      summarise(task.outcome, measurements, std::ranges::count(model.prior.diffuse, true), result);
      return result;
    }
  }
  result = smooth(model, measurements, options);
  keep_leading_states(result, n);
  return result;
}

std::string_view name(Method method) {
  if (method == Method::equivalent) return "equivalent";
  return method == Method::likelihood ? "likelihood" : "auto";
}

Smoothed smooth(const Model& model, const arma::mat& measurements, const SmoothOptions& options) {
  const detail::WithoutTraps held;
  if (const auto filled = detail::with_unused_rows_filled(model, measurements))
    return smooth(*filled, measurements, options);
  return detail::mending_rounded_noise(model, [&](const Model& valid) {
    if (options.open_states) return with_open_states(valid, measurements, options);
    try {
      return with_details(valid, measurements, options);
    } catch (const MethodError&) {
      // A state that only a rounding error determines is refused for its own rounding.
      if (!detail::has_diffuse(valid.prior)) throw;
      const detail::OpenStates open(valid, measurements);
      if (open.fixed.empty()) throw;
      throw detail::UndeterminedState(open.fixed[0]);
    }
  });
}

double log_likelihood(const Model& model, const arma::mat& measurements) {
  const detail::WithoutTraps held;
  return detail::estimate({&model, &measurements}, {Method::likelihood}).report.log_likelihood;
}

}  // namespace twofilter
