#include "commands/motion_fit.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "twofilter/fit.hpp"

namespace twofilter::app {

TimedModel fitted_model(const MotionFile& file,
                        const std::function<double(const TimedModel&)>& log_likelihood,
                        const Notes& notes) {
  const bool robust = std::ranges::any_of(file.model.sensors, &Sensor::robust);
  // Too little noise makes every plot an outlier, so heavy tails start from the Gaussian fit.
  Fitted fitted = maximise(
      [&](const arma::vec& values) {
        TimedModel model = file.with_unknowns(values);
        for (Sensor& sensor : model.sensors) sensor.robust = false;
        return log_likelihood(model);
      },
      file.unknowns(), {.tolerance = robust ? 1e-1 : 1e-4});
  if (robust) {
    // A fit that wild plots have led astray can have no process noise at all.
    if (file.fits_motion) fitted.parameters[0] = std::max(fitted.parameters[0], file.unknowns()[0]);
    fitted = maximise(
        [&](const arma::vec& values) { return log_likelihood(file.with_unknowns(values)); },
        fitted.parameters, {.tolerance = 2e-2});
  }
  if (!fitted.converged) notes("the fit of the noise has not converged");
  return file.with_unknowns(fitted.parameters);
}

void report_fit(const MotionFile& file, const TimedModel& model, const Notes& notes,
                nlohmann::ordered_json& summary) {
  if (file.fits_motion) summary["process_noise"] = model.motion.density();
  for (std::size_t s = 0, column = 0; s < model.sensors.size(); ++s) {
    for (const double sd : model.sensors[s].sd) {
      if (file.fits_sensor[s]) summary["sd"][file.columns[column]] = sd / file.scales[column];
      ++column;
    }
  }
  for (const char* key : {"process_noise", "sd"}) {
    if (summary.contains(key)) notes(fmt::format("fitted {} {}", key, summary[key].dump()));
  }
}

}  // namespace twofilter::app
