#include "model_files/scenario_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "model_files/moving_sensors.hpp"
#include "model_files/recorded_path.hpp"

namespace twofilter::app {
namespace {

using Keys = std::vector<std::string_view>;

const Keys schedule_keys{"period",       "phase",         "dropout", "outages",
                         "outlier_rate", "outlier_scale", "slow_sd", "slow_time"};
const Keys scenario_keys{"scenario", "leg", "assumed"};

Keys with(Keys keys, std::string_view more) {
  keys.push_back(more);
  return keys;
}

double number_or(const TomlValue& table, std::string_view key, double otherwise) {
  return table.find(key) ? table[key].number() : otherwise;
}

/// Reads a model into `to`, and returns it with the names of its states.
std::pair<AnyModel, std::vector<std::string>> read_any(const TomlValue& file, ScenarioFile& to) {
  const std::size_t steps = to.scenario.steps;
  if (!has_motion(file)) {
    const ModelFile model = read_model(file, with(scenario_keys, "sensor"));
    to.columns = model.measurements;
    to.scales.assign(to.columns.size(), 1);
    if (model.sequence)
      return {MeasuredSequence{*model.sequence, model.model.measurement}, model.states};
    return {RoutedModel{model.model, model.route(steps)}, model.states};
  }
  MotionFile motion = read_motion_file(file, scenario_keys, with(schedule_keys, "route"));
  if (motion.has_unknowns())
    file[file.find("mode") ? "mode" : "motion"].fail(
        "a scenario must give the motion's `noise` and every sensor's `sd`");
  if (motion.all_columns.size() > motion.columns.size()) {
    file["sensor"].fail("a scenario has no columns to read from; a `route` makes a sensor move");
  }
  if (to.columns.empty())
    to.scenario.facts = read_scenario_facts(file["sensor"].list(), motion, to.scenario);
  if (!motion.prior_time.empty() && !motion.model.prior_time)
    file["prior"]["time"].fail("must be 0 in a scenario, which starts then");
  if (!motion.destination_time.empty())
    throw ModelError("destination.time", {},
                     "is that of the last step in a scenario; leave it out");
  if (motion.destination) motion.model.waypoints.emplace_back(*motion.destination).step = steps - 1;
  to.columns = motion.columns;
  to.scales = motion.scales;
  to.time = motion.time.empty() ? "time" : motion.time;
  to.sources = motion.sources;
  return {motion.model, motion.state_names};
}

/// For an assumed motion that takes its prior from the truth.
void check_prior_fits(const TomlValue& believed, const ScenarioFile& file) {
  std::size_t states = 0;
  try {
    states = read_motion(believed).motion.states();
  } catch (const Error& error) {
    throw InputError(believed.locate(error));
  }
  if (states == file.true_states.size()) return;
  believed["prior"].fail(
      fmt::format("is for {} states, but the assumed motion has {}; give [assumed.prior]",
                  file.true_states.size(), states));
}

Schedule read_schedule(const TomlValue& table, const ScenarioFile& file) {
  const std::vector<std::string>& columns = file.columns;
  Schedule schedule{.period = number_or(table, "period", 0),
                    .phase = number_or(table, "phase", 0),
                    .dropout = number_or(table, "dropout", 0),
                    .outlier_rate = number_or(table, "outlier_rate", 0),
                    .outlier_scale = number_or(table, "outlier_scale", Schedule().outlier_scale)};
  for (const std::string& name : table["columns"].names()) {
    const std::size_t first =
        file.sources.empty() ? 0 : file.sources[file.scenario.schedules.size()].first;
    const auto column =
        std::find(columns.begin() + static_cast<std::ptrdiff_t>(first), columns.end(), name);
    if (column == columns.end())
      table["columns"].fail(fmt::format("{} is not one of `measurements`", in_quotes(name)));
    schedule.components.push_back(column - columns.begin());
  }
  if (table.find("slow_sd") || table.find("slow_time")) {
    schedule.slow_time = table["slow_time"].number();
    schedule.slow_sd = table["slow_sd"].vector();
    for (std::size_t i = 0;
         i < std::min<std::size_t>(schedule.slow_sd.n_elem, schedule.components.size()); ++i)
      schedule.slow_sd[i] *= file.scales[schedule.components[i]];
  }
  if (const auto outages = table.find("outages")) {
    for (const TomlValue& outage : outages->list()) {
      const arma::vec span = outage.vector();
      if (span.n_elem != 2) outage.fail("must be a start and an end");
      schedule.outages.emplace_back(span[0], span[1]);
    }
  }
  return schedule;
}

/// A recording gives its own times, or at an `interval` its duration.
void read_steps(const TomlValue& settings, const arma::vec& recorded, Scenario& scenario) {
  const auto duration = settings.find("duration");
  if (const auto times = settings.find("times")) {
    if (duration || settings.find("interval"))
      times->fail("cannot be given beside `interval` or `duration`");
    scenario.times = times->vector();
    scenario.steps = settings.find("steps") ? settings["steps"].count() : scenario.times.n_elem;
    return;
  }
  scenario.interval = number_or(settings, "interval", 1);
  if (duration && settings.find("steps")) duration->fail("cannot be given beside `steps`");
  if (settings.find("steps") || (!duration && recorded.is_empty())) {
    scenario.steps = settings["steps"].count();
  } else if (!duration && !settings.find("interval")) {
    scenario.times = recorded;
    scenario.steps = recorded.n_elem;
  } else {
    if (!(scenario.interval > 0)) settings["interval"].fail("must be positive");
    const double intervals = (duration ? duration->number() : recorded.back()) / scenario.interval;
    if (!(intervals >= 0 && intervals < 1e9))
      duration.value_or(settings).fail("must give from 1 to 1e9 steps");
    scenario.steps = static_cast<std::size_t>(intervals * (1 + 1e-12)) + 1;
  }
}

void read_recording(const TomlValue& file, const TomlValue& path, Scenario& scenario) {
  if (!has_motion(file)) path.fail("needs a motion and its sensors");
  if (file.find("frame") && file["frame"].text() != name(Frame::plane))
    path.fail("is laid on a plane, even if it has latitudes; leave out the `frame`");
  const RecordedPath recorded(path, read_motion(file).motion);
  read_steps(file["scenario"], recorded.times(), scenario);
  scenario.path = recorded.at(step_times(scenario));
}

/// About the first state, and so wide that it tells nothing: ten times all that the path covers.
void give_wide_prior(AnyModel& model, const arma::mat& path) {
  auto* timed = std::get_if<TimedModel>(&model);
  if (timed == nullptr || timed->prior || path.is_empty() || path.n_rows != timed->motion.states())
    return;
  const arma::mat known = arma::mat(path).replace(arma::datum::nan, 0);
  timed->prior = {known.col(0), arma::diagmat(arma::square(10 * arma::range(known, 1) + 1))};
}

ScenarioFile read_whole_scenario(const TomlValue& file) {
  const TomlValue settings = file["scenario"];
  settings.allow({"steps", "interval", "duration", "times", "path", "imu_rate"});
  ScenarioFile result{};
  Scenario& scenario = result.scenario;
  scenario.imu_rate = number_or(settings, "imu_rate", scenario.imu_rate);
  if (const auto path = settings.find("path")) {
    read_recording(file, *path, scenario);
  } else {
    read_steps(settings, {}, scenario);
  }
  std::tie(scenario.truth, result.true_states) = read_any(file, result);
  const bool timed = has_motion(file);

  for (const TomlValue& table :
       file.find("sensor") ? file["sensor"].list() : std::vector<TomlValue>()) {
    if (!timed) table.allow(with(schedule_keys, "columns"));
    scenario.schedules.push_back(read_schedule(table, result));
  }
  for (const TomlValue& table : file.find("leg") ? file["leg"].list() : std::vector<TomlValue>()) {
    table.allow({"duration", "turn_rate", "acceleration", "noise", "pitch_rate", "roll_rate"});
    scenario.legs.push_back({table["duration"].number(), number_or(table, "turn_rate", 0),
                             number_or(table, "acceleration", 0), number_or(table, "noise", 0),
                             number_or(table, "pitch_rate", 0), number_or(table, "roll_rate", 0)});
  }

  result.assumed_states = result.true_states;
  const auto assumed = file.find("assumed");
  const TomlValue believed =
      assumed ? assumed->over(file, has_motion(*assumed) ? Keys{"motion", "mode", "rates"} : Keys())
              : file;
  if (assumed) {
    assumed->allow(
        timed ? Keys{"motion", "mode", "rates", "sensor", "prior", "destination", "linearisation"}
              : Keys{"prior", "transition", "measurement", "destination", "waypoint", "sequence"});
    const std::vector<std::string> columns = result.columns;
    if (has_motion(*assumed) && !assumed->find("prior") && file.find("prior"))
      check_prior_fits(believed, result);
    std::tie(scenario.assumed, result.assumed_states) = read_any(believed, result);
    if (result.columns != columns)
      assumed->fail("must have the same columns as the true sensors, in the same order");
    if (assumed->find("sensor") && !scenario.facts.empty() &&
        (*assumed)["sensor"].list().size() != scenario.facts.size())
      (*assumed)["sensor"].fail("must be as many as the true sensors");
  }
  give_wide_prior(scenario.truth, scenario.path);
  if (scenario.assumed) give_wide_prior(*scenario.assumed, scenario.path);
  const std::vector<std::string> added = name_fact_columns(result);
  result.model_text = believed.to_text(timed ? scenario_keys : with(scenario_keys, "sensor"),
                                       "sensor", with(schedule_keys, "route"), added);
  return result;
}

}  // namespace

ScenarioFile read_scenario(const TomlValue& file) {
  try {
    return read_whole_scenario(file);
  } catch (const Error& error) {
    throw InputError(file.locate(error));
  }
}

}  // namespace twofilter::app
