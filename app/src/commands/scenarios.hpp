// The commands `simulate` and `evaluate`.
#pragma once

#include <string>

#include "io/notes.hpp"
#include "results/metrics_report.hpp"

namespace twofilter::app {

struct ScenarioArguments {
  std::string scenario;
  /// A folder for `simulate`, and the table's file for `evaluate`.
  std::string output;
  std::string summary;
  std::vector<std::string> plots;
  std::vector<std::string> tables;
  /// As typed.
  std::vector<std::string> changes;
  std::vector<std::string> sweeps;
  Comparison comparison;
  EvaluateOptions options{.threads = 0, .extended = true};
};

void run_simulate(const ScenarioArguments& arguments, const Notes& notes);
void run_evaluate(const ScenarioArguments& arguments, const Notes& notes);

}  // namespace twofilter::app
