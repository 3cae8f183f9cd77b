#include "twofilter/fit.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "fit/ascent.hpp"
#include "system/traps.hpp"

namespace twofilter {

void detail::check_start(const arma::vec& start, const FitOptions& options) {
  if (start.is_empty()) throw ModelError("start", {}, "has no parameters");
  check_vectors(start, "start", {start.n_elem, 1, 1});
  if (options.positive) check_positive("start", start.min());
  check_positive("tolerance", options.tolerance);
}

Fitted detail::fitted(const Objective& objective, const arma::vec& start,
                      const FitOptions& options) {
  check_start(start, options);
  std::vector<std::string> names(start.n_elem);
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = text("parameter ", i);
  return summary_of(ascend(objective, start, options), objective, names);
}

std::string_view name(ParameterStatus status) {
  if (status == ParameterStatus::determined) return "determined";
  return status == ParameterStatus::at_bound ? "at-bound" : "undetermined";
}

Fitted fit_many(const std::function<Model(const arma::vec&)>& model,
                std::span<const arma::mat> series, const arma::vec& start,
                const FitOptions& options) {
  const detail::WithoutTraps held;
  return detail::fitted(detail::objective_of(model, series, options), start, options);
}

Fitted fit_many(const std::function<TimedModel(const arma::vec&)>& model,
                std::span<const TimedMeasurements> tracks, const arma::vec& start,
                const FitOptions& options) {
  const detail::WithoutTraps held;
  detail::check_start(start, options);
  return detail::fitted(detail::objective_of(model, tracks, start, options), start, options);
}

Fitted fit(const std::function<Model(const arma::vec&)>& model, const arma::mat& measurements,
           const arma::vec& start, const FitOptions& options) {
  const detail::WithoutTraps held;
  return fit_many(model, {&measurements, 1}, start, options);
}

Fitted fit(const std::function<TimedModel(const arma::vec&)>& model, const arma::vec& times,
           const arma::mat& measurements, const arma::vec& start, const FitOptions& options) {
  const detail::WithoutTraps held;
  return fit(model, TimedMeasurements{times, measurements}, start, options);
}

Fitted fit(const std::function<TimedModel(const arma::vec&)>& model,
           const TimedMeasurements& measurements, const arma::vec& start,
           const FitOptions& options) {
  const detail::WithoutTraps held;
  return fit_many(model, {&measurements, 1}, start, options);
}

}  // namespace twofilter
