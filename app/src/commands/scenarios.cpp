#include "commands/scenarios.hpp"

#include <fmt/format.h>

#include <filesystem>

#include "experiments/result_figures.hpp"
#include "experiments/result_tables.hpp"
#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "io/progress.hpp"
#include "model_files/scenario_file.hpp"
#include "pages/svg_figure.hpp"
#include "sensors/sensing.hpp"
#include "tables/csv_writer.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// A scenario file with the values of `--set`.
class Experiment {
 public:
  Experiment(const ScenarioArguments& arguments, const Notes& notes) : arguments_(arguments) {
    TextInput input(arguments.scenario, "", notes);
    text_ = input.read_all(largest_toml_file);
    name_ = input.name();
    std::ranges::transform(arguments.changes, std::back_inserter(changes_), parse_change);
  }

  /// Returns what `work(file, options)` makes of it at this point of a sweep.
  template <class Work>
  auto at(const std::vector<Change>& point, Work work) const {
    EvaluateOptions options = arguments_.options;
    std::vector<Change> changes;
    for (const std::vector<Change>* list : {&changes_, &point}) {
      for (const Change& change : *list)
        change.key == "lag" ? void(options.lag = lag_from(change.value))
                            : changes.push_back(change);
    }
    const auto located = [&] {
      const TomlValue source = TomlValue::parse(text_, name_, changes);
      try {
        return work(read_scenario(source), options);
      } catch (const Error& error) {
        throw InputError(source.locate(error));
      }
    };
    return point.empty() ? located() : at_place("with " + describe(point), located);
  }

 private:
  static std::size_t lag_from(const std::string& text) {
    const double lag = plain_number(text).value_or(-1);
    if (lag < 0 || lag > 1e9 || lag != std::round(lag))
      throw UsageError(
          fmt::format("lag: is {}, but must be a whole number, 0 or more", in_quotes(text)));
    return static_cast<std::size_t>(lag);
  }

  const ScenarioArguments& arguments_;
  std::string text_;
  std::string name_;
  std::vector<Change> changes_;
};

/// Reads every point, so that nothing bad is found after the first run.
Comparison checked_comparison(const Experiment& experiment,
                              const std::vector<std::vector<Change>>& points,
                              Comparison comparison) {
  for (const std::vector<Change>& point : points) {
    experiment.at(point, [&](const ScenarioFile& file, const EvaluateOptions& options) {
      comparison.settle(estimator_names(file.scenario, options));
    });
  }
  return comparison;
}

nlohmann::ordered_json summary_of(const std::vector<PointResult>& results) {
  if (results[0].values.empty()) return results[0].summary;
  nlohmann::ordered_json all{{"seed", results[0].summary.at("seed")}};
  for (const auto& [values, summary] : results) {
    nlohmann::ordered_json point;
    for (const auto& [key, value] : values) {
      const nlohmann::ordered_json typed = nlohmann::ordered_json::parse(value, nullptr, false);
      point["values"][key] = typed.is_discarded() ? nlohmann::ordered_json(value) : typed;
    }
    point.update(summary);
    all["points"].push_back(std::move(point));
  }
  return all;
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

void write_row(CsvWriter& table, std::span<const std::variant<double, std::string>> cells) {
  for (const auto& cell : cells)
    cell.index() == 0 ? table.number(std::get<0>(cell)) : table.text(std::get<1>(cell));
  table.end_row();
}

/// One row for each report of a sensor. `values` has a row for each of the `names`, and those of
/// the facts come last.
void write_by_source(Output& output, const ScenarioFile& file, const arma::vec& times,
                     const std::vector<std::string>& names, const arma::mat& values) {
  std::vector<std::string> header{file.time};
  const auto column_of = [&](const std::string& name) {
    if (std::ranges::count(header, name) == 0) header.push_back(name);
    return std::ranges::find(header, name) - header.begin();
  };
  for (const Source& source : file.sources) {
    for (const Condition& condition : source.conditions) column_of(condition.column);
  }
  std::ranges::for_each(names, column_of);
  CsvWriter table(output);
  for (const std::string& name : header) table.text(name);
  table.end_row();
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    for (const Source& source : file.sources) {
      if (!detail::any_present(&values.at(source.first, k), source.count)) continue;
      std::vector<std::variant<double, std::string>> cells(header.size(), arma::datum::nan);
      cells[0] = times[k];
      for (const Condition& condition : source.conditions)
        cells[column_of(condition.column)] = condition.example();
      for (std::size_t i = 0; i < names.size(); ++i) {
        if (i >= file.columns.size() || (i >= source.first && i < source.first + source.count))
          cells[column_of(names[i])] = values.at(i, k);
      }
      write_row(table, cells);
    }
  }
}

}  // namespace

void run_simulate(const ScenarioArguments& arguments, const Notes& notes) {
  const auto [file, simulation] =
      Experiment(arguments, notes)
          .at({}, [](const ScenarioFile& read, const EvaluateOptions& options) {
            return std::pair{read, simulate(read.scenario, options.seed)};
          });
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
  const arma::mat values = arma::join_cols(
      simulation.measurements.each_col() / arma::vec(file.scales), file.fact_values);
  Output& table = outputs.open(folder / "measurements.csv");
  file.sources.empty() ? write_series(table, file, simulation.times, columns, values)
                       : write_by_source(table, file, simulation.times, columns, values);
  outputs.open(folder / "model.toml").put(file.model_text);
  const Imu& imu = simulation.imu;
  if (imu.size() > 0)
    write_series(outputs.open(folder / "imu.csv"), file, imu.times(),
                 {"ax", "ay", "az", "gx", "gy", "gz"}, imu.readings());
  outputs.commit();
  notes(fmt::format("wrote truth.csv, measurements.csv{} and model.toml to {}",
                    imu.size() > 0 ? ", imu.csv" : "", arguments.output));
}

void run_evaluate(const ScenarioArguments& arguments, const Notes& notes) {
  std::vector<SweptKey> sweeps;
  std::ranges::transform(arguments.sweeps, std::back_inserter(sweeps), parse_sweep);
  const std::vector<std::vector<Change>> points = points_of(sweeps);
  Outputs outputs({arguments.scenario});
  Output& printed = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  std::vector<std::pair<TableFormat, Output*>> tables;
  for (const std::string& path : arguments.tables)
    tables.emplace_back(table_format_of(path), &outputs.open(path));
  std::vector<Output*> plots;
  for (const std::string& path : arguments.plots) {
    std::ignore = is_figure(path);
    plots.push_back(&outputs.open(path));
  }
  const Experiment experiment(arguments, notes);
  const Comparison comparison = checked_comparison(experiment, points, arguments.comparison);

  std::vector<PointResult> results;
  std::string text;
  {
    Progress progress("evaluating");
    for (const std::vector<Change>& point : points) {
      experiment.at(point, [&](const ScenarioFile& file, EvaluateOptions options) {
        options.progress = [&](double share) {
          progress((static_cast<double>(results.size()) + share) /
                   static_cast<double>(points.size()));
        };
        const Evaluation evaluation = evaluate(file.scenario, options);
        if (!point.empty())
          text += fmt::format("{}{}\n", results.empty() ? "" : "\n", describe(point));
        text += evaluation_table(evaluation, file.assumed_states, comparison);
        results.push_back({point, {{"seed", options.seed}}});
        results.back().summary.update(evaluation_json(evaluation, file.assumed_states));
      });
    }
  }
  printed.put(text);
  if (summary != nullptr) summary->put(summary_of(results).dump(2) + "\n");
  for (std::size_t i = 0; const auto& [format, table] : tables) {
    format == TableFormat::csv
        ? write_figures(*table, separator_for(arguments.tables[i]), results, comparison)
        : table->put(typeset_table(format, results, comparison));
    ++i;
  }
  for (std::size_t i = 0; i < plots.size(); ++i)
    write_results_plot(*plots[i], arguments.plots[i],
                       std::filesystem::path(arguments.scenario).stem().string(), results,
                       comparison);
  outputs.commit();
}

}  // namespace twofilter::app
