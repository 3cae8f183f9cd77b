// A scenario: a model file with a few more tables. See docs/scenarios.md.
#pragma once

#include <string>
#include <vector>

#include "columns/conditions.hpp"
#include "model_files/toml_value.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter::app {

struct ScenarioFile {
  Scenario scenario;
  std::vector<std::string> true_states;
  std::vector<std::string> assumed_states;
  /// For each component: its column, and what that column's values are multiplied by on reading.
  std::vector<std::string> columns;
  std::vector<double> scales;
  /// The column of the time, or empty if the rows are steps.
  std::string time;
  /// The assumed model as a model file.
  std::string model_text;
  /// The columns that hold the facts of moving sensors, with one row of `fact_values` for each.
  std::vector<std::string> fact_columns;
  arma::mat fact_values;
  /// As in a MotionFile.
  std::vector<Source> sources;
};

ScenarioFile read_scenario(const TomlValue& file);

}  // namespace twofilter::app
