#include "commands/scenarios.hpp"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "io/progress.hpp"
#include "model_files/scenario_file.hpp"
#include "pages/page.hpp"
#include "tables/csv_writer.hpp"
#include "tables/metrics_report.hpp"

namespace twofilter::app {
namespace {

/// Reads the scenario, and returns it with what `work` makes of it.
template <class Work>
auto with_scenario(const std::string& path, const Notes& notes, Work work) {
  TextInput input(path, "", notes);
  const TomlValue source = TomlValue::read(input);
  ScenarioFile file = read_scenario(source);
  try {
    auto result = work(file.scenario);
    return std::pair{std::move(file), std::move(result)};
  } catch (const Error& error) {
    throw InputError(source.locate(error));
  }
}

void write_series(Output& output, const ScenarioFile& file, const arma::vec& times,
                  const std::vector<std::string>& names, const arma::mat& values,
                  const arma::uvec& modes = {}) {
  CsvWriter table(output);
  table.text(file.time.empty() ? "step" : file.time);
  for (const std::string& name : names) table.text(name);
  if (!modes.is_empty()) table.text("mode");
  table.end_row();
  for (std::size_t k = 0; k < times.n_elem; ++k) {
    file.time.empty() ? table.count(k) : table.number(times[k]);
    for (arma::uword i = 0; i < values.n_rows; ++i) table.number(values.at(i, k));
    if (!modes.is_empty())
      table.text(std::get<TimedModel>(file.scenario.truth).motion.modes()[modes[k]].name);
    table.end_row();
  }
}

}  // namespace

void run_simulate(const ScenarioArguments& arguments, const Notes& notes) {
  const auto [file, simulation] = with_scenario(
      arguments.scenario, notes,
      [&](const Scenario& scenario) { return simulate(scenario, arguments.options.seed); });
  const std::filesystem::path folder = arguments.output;
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error)
    throw InputError(
        fmt::format("{}: cannot be made a folder: {}", arguments.output, error.message()));

  Outputs outputs({arguments.scenario});
  write_series(outputs.open(folder / "truth.csv"), file, simulation.times, file.true_states,
               simulation.truth, simulation.modes);
  std::vector<std::string> columns = file.columns;
  columns.insert(columns.end(), file.fact_columns.begin(), file.fact_columns.end());
  write_series(outputs.open(folder / "measurements.csv"), file, simulation.times, columns,
               arma::join_cols(simulation.measurements.each_col() / arma::vec(file.scales),
                               file.fact_values));
  outputs.open(folder / "model.toml").put(file.model_text);
  outputs.commit();
  notes(fmt::format("wrote truth.csv, measurements.csv and model.toml to {}", arguments.output));
}

void run_evaluate(const ScenarioArguments& arguments, const Notes& notes) {
  Outputs outputs({arguments.scenario});
  Output& table = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  Output* plot = outputs.open_if_named(arguments.plot);
  const auto [file, evaluation] =
      with_scenario(arguments.scenario, notes, [&](const Scenario& scenario) {
        Progress progress("evaluating");
        EvaluateOptions options = arguments.options;
        options.progress = std::ref(progress);
        return evaluate(scenario, options);
      });

  table.put(evaluation_table(evaluation, file.assumed_states));
  nlohmann::ordered_json facts{{"seed", arguments.options.seed}};
  facts.update(evaluation_json(evaluation, file.assumed_states));
  if (summary != nullptr) summary->put(facts.dump(2) + "\n");
  if (plot != nullptr) {
    facts["order"] = nlohmann::json::array();
    for (const Metrics& each : evaluation.estimators) facts["order"].push_back(each.name);
    write_page(*plot, std::filesystem::path(arguments.scenario).stem().string(),
               assets::evaluation_html, assets::evaluation_js, facts);
  }
  outputs.commit();
}

}  // namespace twofilter::app
