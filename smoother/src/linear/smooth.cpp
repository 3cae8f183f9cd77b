#include "twofilter/smooth.hpp"

#include "checks/validate.hpp"
#include "linear/disturbances.hpp"
#include "linear/heavy_tails.hpp"
#include "linear/lag_one.hpp"
#include "linear/misfit.hpp"
#include "linear/recorder.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

/// Nothing, where the kernels with lanes cannot give these details.
std::optional<Smoothed> with_details_from_lanes(const Model& model, const arma::mat& measurements,
                                                const SmoothOptions& options) {
  if (options.method == Method::likelihood || detail::has_diffuse(model.prior)) return {};
  Smoothed result;
  detail::Task task{&model, &measurements, &result, options.covariance, {}, &options, &result};
  detail::estimate_all({&task, 1}, {Method::equivalent, options.tolerance, options.threads});
  if (task.error) return {};
  detail::summarise(task.outcome, model, measurements, result);
  return result;
}

Smoothed with_any_kernel(const Model& model, const arma::mat& measurements,
                         const SmoothOptions& options) {
  Smoothed result;
  detail::Task task{&model, &measurements, &result, options.covariance};
  detail::Accuracy accuracy{options.method, options.tolerance, options.threads};
  detail::Recording recording;
  if (options.innovations) recording.innovations = &result.innovations;
  if (options.filters) {
    if (options.method == Method::likelihood) {
      throw MethodError("method likelihood", {},
                        "has no backward estimates; use method auto or equivalent for `filters`");
    }
    detail::require_backward_model(model);
    accuracy.method = Method::equivalent;
    recording.forward = &result.forward;
    recording.backward = &result.backward;
    recording.cross_covariance = &result.cross_covariance;
  }
  if (options.innovations || options.filters)
    task.observer = detail::recorder(model, measurements, recording);

  detail::summarise(detail::estimate(task, accuracy), model, measurements, result);
  if (options.lag_one_covariance) {
    result.lag_one_covariance = detail::lag_one_covariances(model, measurements, options);
  }
  return result;
}

}  // namespace

std::string_view name(Method method) {
  if (method == Method::equivalent) return "equivalent";
  return method == Method::likelihood ? "likelihood" : "auto";
}

Smoothed smooth(const Model& model, const arma::mat& measurements, const SmoothOptions& options) {
  if (const auto filled = detail::with_unused_rows_filled(model, measurements))
    return smooth(*filled, measurements, options);
  if (options.robust) return detail::smooth_robustly(model, measurements, options);
  std::optional<Smoothed> result;
  if (options.innovations || options.filters || options.lag_one_covariance)
    result = with_details_from_lanes(model, measurements, options);
  if (!result) result = with_any_kernel(model, measurements, options);
  if (options.disturbances) detail::add_disturbances(model, measurements, options, *result);
  return *std::move(result);
}

double log_likelihood(const Model& model, const arma::mat& measurements) {
  return detail::estimate({&model, &measurements}, {Method::likelihood}).report.log_likelihood;
}

}  // namespace twofilter
