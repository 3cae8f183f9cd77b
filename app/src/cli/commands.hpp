// Each adds its commands to the program. Parsing fills `to`, and then runs the command.
#pragma once

#include "cli/flags.hpp"
#include "commands/fit.hpp"
#include "commands/forms.hpp"
#include "commands/scenarios.hpp"
#include "commands/score.hpp"
#include "commands/smooth.hpp"

namespace twofilter::app {

/// Returns `--imu`.
CLI::Option* add_imu_flags(CLI::App& command, SmoothArguments& to, CLI::Option* model);
void add_smooth(CLI::App& program, SmoothArguments& to);
void add_fit(CLI::App& program, FitArguments& to);
void add_forms(CLI::App& program, FormArguments& to);
void add_scenarios(CLI::App& program, ScenarioArguments& to);
void add_score(CLI::App& program, ScoreArguments& to);

/// How a table is to be read. Returns the flags that need times.
std::vector<CLI::Option*> add_input_flags(CLI::App& command, SmoothArguments& to);

}  // namespace twofilter::app
