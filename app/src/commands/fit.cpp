#include "commands/fit.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <nlohmann/json.hpp>

#include "commands/fit_report.hpp"
#include "commands/motion_fit.hpp"
#include "commands/motion_input.hpp"
#include "io/outputs.hpp"
#include "io/progress.hpp"
#include "model_files/model_file.hpp"
#include "tables/measurement_table.hpp"

namespace twofilter::app {
namespace {

struct FitResult {
  std::vector<Change> changes;
  nlohmann::ordered_json summary;
};

std::string toml_list(const arma::mat& values) {
  return fmt::format("[{}]", fmt::join(values.begin(), values.end(), ", "));
}

std::string toml_rows(const arma::mat& matrix) {
  std::vector<std::string> rows(matrix.n_rows);
  for (arma::uword i = 0; i < matrix.n_rows; ++i) rows[i] = toml_list(matrix.row(i));
  return fmt::format("[{}]", fmt::join(rows, ", "));
}

/// What `--learn` asks for, among these keys.
std::map<std::string, Unknown> asked_keys(const FitArguments& arguments,
                                          const std::vector<std::string>& keys) {
  std::map<std::string, Unknown> asked;
  for (const std::string& word : arguments.learn) {
    const std::string key = word.substr(0, word.find('='));
    const std::string kind = word.substr(key.size());
    if (std::ranges::count(keys, key) == 0) {
      throw UsageError(fmt::format("--learn: for this model, {} is none of {}", in_quotes(key),
                                   fmt::join(keys, ", ")));
    }
    if (!kind.empty() && kind != "=full" && kind != "=diagonal")
      throw UsageError(fmt::format("--learn: {} may only be =full or =diagonal", key));
    asked[key] = kind == "=diagonal" ? Unknown::diagonal : Unknown::full;
  }
  return asked;
}

std::vector<Change> changes_of(const Learnt<Model>& learnt) {
  std::vector<Change> changes;
  const auto has = [&](const std::string& key) {
    return std::ranges::any_of(learnt.names,
                               [&](const std::string& name) { return name.starts_with(key); });
  };
  const Model& model = learnt.model;
  for (const auto& [table, equation] :
       {std::pair<std::string, const Equation*>{"transition", &model.transition},
        {"measurement", &model.measurement}}) {
    if (has(table + ".matrix"))
      changes.push_back({table + ".matrix", toml_rows(equation->matrix.at(0))});
    if (has(table + ".offset"))
      changes.push_back({table + ".offset", toml_list(equation->offset.values())});
    if (!has(table + ".noise")) continue;
    changes.push_back({table + ".noise", toml_rows(equation->noise.covariance(0))});
    changes.push_back({table + ".noise_factor", ""});
  }
  if (has("prior.mean")) changes.push_back({"prior.mean", toml_list(model.prior.mean)});
  if (has("prior.covariance"))
    changes.push_back({"prior.covariance", toml_rows(model.prior.covariance)});
  return changes;
}

FitOptions fit_options(const FitArguments& arguments) {
  return {.threads = arguments.tracks.threads, .open_states = arguments.open_states};
}

FitResult fit_matrices(const FitArguments& arguments, const SmoothRun& run,
                       const TomlValue& source) {
  auto asked = asked_keys(arguments, {"transition.matrix", "transition.noise", "transition.offset",
                                      "measurement.matrix", "measurement.noise",
                                      "measurement.offset", "prior.mean", "prior.covariance"});
  if (!arguments.timed_flag.empty() || arguments.robust) {
    throw UsageError((arguments.robust ? "--robust" : arguments.timed_flag) +
                     " is for a model with a motion");
  }
  const ModelFile file = read_model(source, {}, true);
  if (!file.is_markov())
    source.fail("only a Markov model of matrices can be learnt, with no destination or waypoints");
  const auto of_equation = [&](const std::string& table) {
    return UnknownEquation{asked[table + ".matrix"], asked[table + ".noise"],
                           asked[table + ".offset"] != Unknown::none};
  };
  const UnknownParts parts{of_equation("transition"), of_equation("measurement"),
                           asked["prior.mean"] != Unknown::none, asked["prior.covariance"]};
  const MeasurementTable table =
      read_measurements(run.input, file.measurements, arguments.table.decimal);
  try {
    const Progress progress("fitting");
    const Learnt<Model> learnt =
        learn(file.model, parts, {&table.values, 1}, fit_options(arguments));
    return {changes_of(learnt), fit_summary(learnt, learnt.names, arma::ones(learnt.names.size()))};
  } catch (const Error& error) {
    throw located_in_table(error, source, run.input.name(), table);
  }
}

/// The parameters under the file's keys, and what the file's values are multiplied by.
std::pair<std::vector<std::string>, arma::vec> keys_and_units(const MotionFile& file,
                                                              std::vector<std::string> names) {
  arma::vec units = arma::ones(names.size());
  for (std::string& name : names) {
    if (name.ends_with("density")) name = name.substr(0, name.find('.')) + ".noise";
  }
  arma::uword next = names.size();
  for (std::size_t s = file.model.sensors.size(), column = file.columns.size(); s-- > 0;) {
    for (arma::uword i = file.model.sensors[s].sd.n_elem; i > 0; --i) {
      --column;
      if (file.unknown.sensors[s]) units[--next] = file.scales[column];
    }
  }
  return {std::move(names), units};
}

FitResult fit_motion(const FitArguments& arguments, const SmoothRun& run, const TomlValue& source) {
  const auto asked = asked_keys(arguments, {"rates", "destination"});
  MotionInput input(run, source);
  MotionFile& file = input.file;
  if (asked.contains("rates") && file.unknown.switching.empty())
    throw UsageError("--learn rates needs a model with [[mode]] tables");
  if (asked.contains("rates")) file.unknown.switching.assign(file.unknown.switching.size(), true);
  const bool has_trips = asked.contains("destination");
  std::vector<TimedMeasurements> tracks = input.steps;
  std::erase_if(tracks, [](const TimedMeasurements& each) { return each.times.is_empty(); });
  try {
    const Progress progress("fitting");
    const Learnt<TimedModel> learnt = (has_trips ? learn_destination : learn_noise)(
        with_own_destination(file), file.unknown, tracks, fit_options(arguments));
    const auto [keys, units] = keys_and_units(file, learnt.names);
    FitResult result{{}, fit_summary(learnt, keys, units)};
    // The diagonal of the rates follows from the rest.
    for (std::size_t i = 0;
         asked.contains("rates") && source.find("rates") && i < file.unknown.switching.size(); ++i)
      result.changes.push_back({fmt::format("rates[{0}][{0}]", i), "0"});
    if (arguments.robust) result.changes.push_back({"sensor.robust", "true"});
    for (std::size_t s = 0; s < file.unknown.sensors.size(); ++s) {
      if (file.unknown.sensors[s])
        result.changes.push_back(
            {fmt::format("sensor[{}].sd", s), toml_list(file.model.sensors[s].sd)});
    }
    for (std::size_t i = 0; i < keys.size(); ++i)
      result.changes.push_back({keys[i], fmt::format("{:.17e}", learnt.parameters[i] / units[i])});
    if (!has_trips || !learnt.model.prior) return result;
    const Waypoint& end = learnt.model.waypoints[0];
    result.changes.push_back(
        {"prior", fmt::format("{{mean = {}, covariance = {}}}", toml_list(learnt.model.prior->mean),
                              toml_rows(learnt.model.prior->covariance))});
    result.changes.push_back(
        {"destination",
         fmt::format("{{mean = {}, covariance = {}, origin_covariance = {}}}", toml_list(end.mean),
                     toml_rows(end.covariance), toml_rows(end.origin_covariance))});
    return result;
  } catch (const Error& error) {
    throw input.located(error);
  }
}

}  // namespace

void run_fit(const FitArguments& arguments, const Notes& notes) {
  check_time_flags(arguments.table.time);
  Outputs outputs({arguments.input, arguments.model});
  Output& output = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  TextInput input(arguments.input, arguments.encoding, notes);
  TextInput model(arguments.model, "", notes);
  const TomlValue source = TomlValue::read(model);
  const SmoothRun run{arguments, notes, input, output, nullptr};
  const FitResult result = has_motion(source) ? fit_motion(arguments, run, source)
                                              : fit_matrices(arguments, run, source);
  say_fit(result.summary, notes);
  output.put(source.changed_text(result.changes));
  if (summary != nullptr) summary->put(result.summary.dump(2) + "\n");
  outputs.commit();
}

}  // namespace twofilter::app
