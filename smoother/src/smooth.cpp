#include "twofilter/smooth.hpp"

#include "engine.hpp"
#include "lag_one.hpp"
#include "recorder.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

std::string_view name(Method method) {
  if (method == Method::equivalent) return "equivalent";
  return method == Method::likelihood ? "likelihood" : "auto";
}

Smoothed smooth(const Model& model, const arma::mat& measurements, const SmoothOptions& options) {
  Smoothed result;
  detail::Request request{.method = options.method,
                          .tolerance = options.tolerance,
                          .smoothed = &result,
                          .covariance = options.covariance};
  detail::Recording recording;
  if (options.innovations) recording.innovations = &result.innovations;
  if (options.filters) {
    if (options.method == Method::likelihood) {
      throw MethodError("method likelihood", {},
                        "has no backward estimates; use method auto or equivalent for `filters`");
    }
    detail::require_backward_model(model);
    request.method = Method::equivalent;
    recording.forward = &result.forward;
    recording.backward = &result.backward;
    recording.cross_covariance = &result.cross_covariance;
  }
  detail::Recorder recorder(model, measurements, recording);
  if (options.innovations || options.filters) request.observer = &recorder;

  const detail::Outcome outcome = detail::estimate(model, measurements, request);
  result.log_likelihood = outcome.log_likelihood;
  result.method = outcome.method;
  result.rounding_error = outcome.loss;
  if (options.lag_one_covariance) {
    result.lag_one_covariance = detail::lag_one_covariances(model, measurements, options);
  }
  return result;
}

double log_likelihood(const Model& model, const arma::mat& measurements) {
  return detail::estimate(model, measurements, {.method = Method::likelihood}).log_likelihood;
}

}  // namespace twofilter
