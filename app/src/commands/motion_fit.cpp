#include "commands/motion_fit.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "twofilter/fit.hpp"

namespace twofilter::app {
namespace {

using LogLikelihood = std::function<double(const TimedModel&)>;
using ModelOf = std::function<TimedModel(const arma::vec&)>;

bool is_robust(const MotionFile& file) {
  return std::ranges::any_of(file.model.sensors, &Sensor::robust);
}

/// Of one motion, whose density comes first if `fits_density`.
Fitted fit_one_motion(const ModelOf& model_of, const arma::vec& start, bool fits_density,
                      bool robust, double tolerance, const LogLikelihood& log_likelihood) {
  // Too little noise makes every plot an outlier, so heavy tails start from the Gaussian fit.
  Fitted fitted = maximise(
      [&](const arma::vec& values) {
        TimedModel model = model_of(values);
        for (Sensor& sensor : model.sensors) sensor.robust = false;
        return log_likelihood(model);
      },
      start, {.tolerance = robust ? 1e-1 : tolerance});
  if (!robust) return fitted;
  // A fit that wild plots have led astray can have no process noise at all.
  if (fits_density) fitted.parameters[0] = std::max(fitted.parameters[0], start[0]);
  return maximise([&](const arma::vec& values) { return log_likelihood(model_of(values)); },
                  fitted.parameters, {.tolerance = std::max(tolerance, 2e-2)});
}

/// A mode whose noise is far off takes no part in the likelihood, so a search could not find it.
/// The start therefore comes from a single motion. Like modes are tried in both orders of their
/// noise.
Fitted fit_modes(const MotionFile& file, const LogLikelihood& log_likelihood) {
  constexpr double above_single = 3;
  constexpr double clearly_better = 1;
  const std::size_t count = file.unknown_densities();
  arma::vec start = file.unknowns();
  const arma::uword others = start.n_elem - count;
  const Motion& motion = file.model.motion;
  const auto single = [&](const arma::vec& values) {
    TimedModel model = file.with_unknowns(arma::join_cols(start.head(count), values.tail(others)));
    model.motion = motion.states_per_axis() > 1
                       ? Motion::constant_velocity(motion.axes(), values[0])
                       : Motion::random_walk(motion.axes(), values[0]);
    model.prior.reset();
    model.prior_time.reset();
    return model;
  };
  try {
    const arma::vec rough =
        fit_one_motion(single, arma::join_cols(arma::ones(1), start.tail(others)), true,
                       is_robust(file), 1e-1, log_likelihood)
            .parameters;
    if (count > 0) start.head(count) *= above_single * rough[0] / start.head(count).max();
    start.tail(others) = rough.tail(others);
  } catch (const Error&) {  // the tracks need their prior, so the search starts as it is
  }
  const auto from = [&](const arma::vec& first) {
    return maximise(
        [&](const arma::vec& values) { return log_likelihood(file.with_unknowns(values)); }, first,
        {.tolerance = is_robust(file) ? 1e-1 : 2e-2});
  };
  Fitted rising = from(start);
  if (count < 2 || arma::range(start.head(count)) == 0) return rising;
  start.head(count) = start.head(count).min() * start.head(count).max() / start.head(count);
  const Fitted falling = from(start);
  return falling.log_likelihood > rising.log_likelihood + clearly_better ? falling : rising;
}

}  // namespace

TimedModel fitted_model(const MotionFile& file, const LogLikelihood& log_likelihood,
                        const Notes& notes) {
  const Fitted fitted =
      file.model.motion.modes().size() > 1
          ? fit_modes(file, log_likelihood)
          : fit_one_motion([&](const arma::vec& values) { return file.with_unknowns(values); },
                           file.unknowns(), file.fits_motion[0], is_robust(file), 1e-4,
                           log_likelihood);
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
