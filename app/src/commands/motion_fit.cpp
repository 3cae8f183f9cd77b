#include "commands/motion_fit.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "twofilter/fit.hpp"

namespace twofilter::app {
namespace {

/// A rough fit in which the first `count` values keep their ratios. A mode whose noise is far off
/// takes no part in the likelihood, so a search could not find it by itself.
arma::vec with_common_factor(const std::function<double(const arma::vec&)>& log_likelihood,
                             const arma::vec& start, std::size_t count) {
  const arma::uword others = start.n_elem - count;
  const auto spread = [&](const arma::vec& values) -> arma::vec {
    return arma::join_cols(values[0] * start.head(count), values.tail(others));
  };
  return spread(maximise([&](const arma::vec& values) { return log_likelihood(spread(values)); },
                         arma::join_cols(arma::ones(1), start.tail(others)), {.tolerance = 1e-1})
                    .parameters);
}

}  // namespace

TimedModel fitted_model(const MotionFile& file,
                        const std::function<double(const TimedModel&)>& log_likelihood,
                        const Notes& notes) {
  const bool robust = std::ranges::any_of(file.model.sensors, &Sensor::robust);
  // Too little noise makes every plot an outlier, so heavy tails start from the Gaussian fit.
  const auto gaussian = [&](const arma::vec& values) {
    TimedModel model = file.with_unknowns(values);
    for (Sensor& sensor : model.sensors) sensor.robust = false;
    return log_likelihood(model);
  };
  const std::size_t densities = file.unknown_densities();
  arma::vec start = file.unknowns();
  if (densities > 1) start = with_common_factor(gaussian, start, densities);
  const double tolerance = file.model.motion.modes().empty() ? 1e-4 : 1e-2;
  Fitted fitted = maximise(gaussian, start, {.tolerance = robust ? 1e-1 : tolerance});
  if (robust) {
    // A fit that wild plots have led astray can have no process noise at all.
    for (std::size_t i = 0; i < densities; ++i)
      fitted.parameters[i] = std::max(fitted.parameters[i], file.unknowns()[i]);
    fitted = maximise(
        [&](const arma::vec& values) { return log_likelihood(file.with_unknowns(values)); },
        fitted.parameters, {.tolerance = 2e-2});
  }
  if (!fitted.converged) notes("the fit of the noise has not converged");
  return file.with_unknowns(fitted.parameters);
}

void report_fit(const MotionFile& file, const TimedModel& model, const Notes& notes,
                nlohmann::ordered_json& summary) {
  const std::span<const Mode> modes = model.motion.modes();
  if (modes.empty() && file.fits_motion[0]) summary["process_noise"] = model.motion.density();
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (file.fits_motion[i]) summary["mode_noise"][modes[i].name] = modes[i].motion.density();
  }
  for (std::size_t s = 0, column = 0; s < model.sensors.size(); ++s) {
    for (const double sd : model.sensors[s].sd) {
      if (file.fits_sensor[s]) summary["sd"][file.columns[column]] = sd / file.scales[column];
      ++column;
    }
  }
  for (const char* key : {"process_noise", "mode_noise", "sd"}) {
    if (summary.contains(key)) notes(fmt::format("fitted {} {}", key, summary[key].dump()));
  }
}

}  // namespace twofilter::app
