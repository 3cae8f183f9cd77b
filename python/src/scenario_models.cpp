// The Scenario of twofilter/scenarios.py to and from the library's, and scenario files.
#include "io/input_error.hpp"
#include "model_files/scenario_file.hpp"
#include "module.hpp"
#include "twofilter/evaluate.hpp"

namespace twofilter::python {
namespace {

double number_in(const py::handle& holder, const char* part, const char* key) {
  return *to_array(holder.attr(key), fmt::format("{}.{}", part, key), 0, 0).data();
}

AnyModel to_any_model(const py::handle& model, std::size_t steps) {
  if (is_a(model, "TimedModel")) return to_timed_model(model, steps);
  if (!is_a(model, "SequenceModel")) return RoutedModel{to_model(model), to_route(model, steps)};
  return MeasuredSequence{to_sequence_model(model),
                          to_equation(model.attr("measurement"), "measurement")};
}

Leg to_leg(const py::handle& leg) {
  if (!is_a(leg, "Leg")) throw py::type_error("legs: must each be a Leg");
  const auto number = [&](const char* key) { return number_in(leg, "leg", key); };
  return {number("duration"), number("turn_rate"),  number("acceleration"),
          number("density"),  number("pitch_rate"), number("roll_rate")};
}

Schedule to_schedule(const py::handle& given) {
  if (!is_a(given, "Schedule")) throw py::type_error("schedules: must each be a Schedule");
  const auto number = [&](const char* key) { return number_in(given, "schedule", key); };
  Schedule schedule{.period = number("period"),
                    .phase = number("phase"),
                    .dropout = number("dropout"),
                    .outlier_rate = number("outlier_rate"),
                    .outlier_scale = number("outlier_scale"),
                    .slow_sd = to_vector(given.attr("slow_sd"), "schedule.slow_sd"),
                    .slow_time = number("slow_time")};
  for (const py::handle each : given.attr("components"))
    schedule.components.push_back(to_count(each, "schedule.components"));
  for (const py::handle each : given.attr("outages")) {
    const arma::vec span = to_vector(each, "schedule.outages");
    if (span.n_elem != 2)
      throw py::value_error("schedule.outages: must each be a start and an end");
    schedule.outages.emplace_back(span[0], span[1]);
  }
  return schedule;
}

/// `source` is the table that holds its motion, if it has one.
py::object from_any_model(const AnyModel& any, const app::TomlValue& source,
                          const std::vector<std::string>& states, const app::ScenarioFile& file) {
  py::object model;
  if (const auto* sequence = std::get_if<MeasuredSequence>(&any)) {
    model = from_sequence_model(sequence->sequence, from_equation(sequence->measurement));
  } else {
    const auto* routed = std::get_if<RoutedModel>(&any);
    model = routed != nullptr ? from_model(routed->model, routed->waypoints)
                              : from_timed_model(std::get<TimedModel>(any), source);
    // A destination stays at the end if the steps are changed.
    for (const py::handle waypoint : model.attr("waypoints")) {
      if (py::cast(file.scenario.steps - 1).equal(py::object(waypoint.attr("step"))))
        waypoint.attr("step") = py::none();
    }
  }
  if (!std::holds_alternative<TimedModel>(any)) model.attr("states") = states;
  model.attr("columns") = file.columns;
  return model;
}

py::object from_scenario(const app::ScenarioFile& file, const app::TomlValue& source) {
  const Scenario& scenario = file.scenario;
  py::list legs;
  for (const Leg& leg : scenario.legs)
    legs.append(python_class("Leg")(leg.duration, leg.turn_rate, leg.acceleration, leg.density,
                                    leg.pitch_rate, leg.roll_rate));
  py::list schedules;
  for (const Schedule& each : scenario.schedules) {
    schedules.append(python_class("Schedule")(
        each.components, "period"_a = each.period, "phase"_a = each.phase,
        "dropout"_a = each.dropout, "outages"_a = each.outages,
        "outlier_rate"_a = each.outlier_rate, "outlier_scale"_a = each.outlier_scale,
        "slow_sd"_a = from_vectors(each.slow_sd), "slow_time"_a = each.slow_time));
  }
  py::object result = python_class("Scenario")(
      from_any_model(scenario.truth, source, file.true_states, file), scenario.steps,
      scenario.interval, "legs"_a = legs, "schedules"_a = schedules,
      "facts"_a = from_facts_list(scenario.facts), "imu_rate"_a = scenario.imu_rate);
  if (!scenario.times.is_empty()) result.attr("times") = from_vector(scenario.times);
  if (!scenario.path.is_empty()) result.attr("path") = from_series(scenario.path);
  if (scenario.assumed) {
    const app::TomlValue assumed = source["assumed"];
    result.attr("assumed") = from_any_model(
        *scenario.assumed, app::has_motion(assumed) ? assumed : source, file.assumed_states, file);
  }
  return result;
}

/// What is wrong is found here, where its line is known.
py::object load_scenario(const std::string& path,
                         const std::vector<std::pair<std::string, std::string>>& given,
                         bool checks_assumed) {
  std::vector<app::Change> changes;
  changes.reserve(given.size());
  for (const auto& [key, value] : given) changes.push_back({key, value});
  const app::TomlValue source = app::TomlValue::parse(read_text(path), path, changes);
  const app::ScenarioFile file = unlocked([&] {
    app::ScenarioFile read = app::read_scenario(source);
    try {
      checks_assumed ? void(estimator_names(read.scenario)) : void(simulate(read.scenario, 0));
    } catch (const Error& error) {
      throw app::InputError(source.locate(error));
    }
    return read;
  });
  return from_scenario(file, source);
}

}  // namespace

Scenario to_scenario(const py::handle& given) {
  Scenario scenario{.interval = number_in(given, "scenario", "interval"),
                    .facts = to_facts_list(given.attr("facts")),
                    .times = to_vector(given.attr("times"), "scenario.times"),
                    .inputs = to_inputs(given.attr("inputs")),
                    .imu_rate = number_in(given, "scenario", "imu_rate")};
  if (!given.attr("path").is_none()) scenario.path = to_series(given.attr("path"), "scenario.path");
  scenario.steps = scenario.times.is_empty() ? scenario.path.n_cols : scenario.times.n_elem;
  if (!given.attr("steps").is_none() || scenario.steps == 0)
    scenario.steps = to_count(given.attr("steps"), "scenario.steps");
  scenario.truth = to_any_model(given.attr("truth"), scenario.steps);
  if (!given.attr("assumed").is_none())
    scenario.assumed = to_any_model(given.attr("assumed"), scenario.steps);
  for (const py::handle leg : given.attr("legs")) scenario.legs.push_back(to_leg(leg));
  for (const py::handle each : given.attr("schedules"))
    scenario.schedules.push_back(to_schedule(each));
  return scenario;
}

std::string read_text(const std::string& path) {
  return app::TextInput(path, "", [](const std::string&) {}).read_all(app::largest_toml_file);
}

void add_scenario_files(py::module_& module) {
  module.def("read_text", read_text).def("load_scenario", load_scenario);
}

}  // namespace twofilter::python
