#include "commands/motion_fit.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

namespace twofilter::app {

TimedModel with_own_destination(const MotionFile& file) {
  TimedModel model = file.model;
  if (file.destination) model.waypoints = {*file.destination};
  return model;
}

TimedModel fitted_model(const MotionFile& file, std::span<const TimedMeasurements> tracks,
                        std::size_t threads, const Notes& notes) {
  Learnt<TimedModel> learnt = learn_noise(with_own_destination(file), file.unknown, tracks,
                                          {.tolerance = 1e-4, .threads = threads});
  if (!learnt.converged) notes("the fit of the noise has not converged");
  learnt.model.waypoints = file.model.waypoints;
  return std::move(learnt.model);
}

void report_fit(const MotionFile& file, const TimedModel& model, const Notes& notes,
                nlohmann::ordered_json& summary) {
  const std::span<const Mode> modes = model.motion.modes();
  if (modes.empty() && file.unknown.densities[0]) summary["process_noise"] = model.motion.density();
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (file.unknown.densities[i]) summary["mode_noise"][modes[i].name] = modes[i].motion.density();
    if (file.unknown.switching[i]) summary["stay"][modes[i].name] = modes[i].stay;
  }
  for (std::size_t s = 0, column = 0; s < model.sensors.size(); ++s) {
    for (const double sd : model.sensors[s].sd) {
      if (file.unknown.sensors[s]) summary["sd"][file.label(column)] = sd / file.scales[column];
      ++column;
    }
  }
  for (const char* key : {"process_noise", "mode_noise", "stay", "sd"}) {
    if (summary.contains(key)) notes(fmt::format("fitted {} {}", key, summary[key].dump()));
  }
}

}  // namespace twofilter::app
