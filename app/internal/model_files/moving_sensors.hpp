// The sensors of a scenario that move: along a `route`, or from their `position` at a `velocity`.
#pragma once

#include "model_files/motion_file.hpp"
#include "model_files/scenario_file.hpp"

namespace twofilter::app {

/// Of a scenario that is yet to be checked.
arma::vec step_times(const Scenario& scenario);

/// For each sensor's table, at the scenario's times. Empty if no sensor has any.
std::vector<Facts> read_scenario_facts(const std::vector<TomlValue>& tables, const MotionFile& file,
                                       const Scenario& scenario);

/// Fills the file's columns of facts. Returns for each sensor the TOML that names them.
std::vector<std::string> name_fact_columns(ScenarioFile& file);

}  // namespace twofilter::app
