// The flags of `simulate`, `evaluate` and `score`.
#include "cli/commands.hpp"

namespace twofilter::app {

void add_scenarios(CLI::App& program, ScenarioArguments& to) {
  const auto add = [&](const std::string& name, const std::string& help) -> CLI::App& {
    CLI::App& command = *program.add_subcommand(name, help);
    command.add_option("SCENARIO", to.scenario, "The scenario file")->required();
    command.add_option("--seed", to.options.seed, "Decides every random number (default 1)")
        ->check(at_least(0, "a whole number, 0 or more"))
        ->option_text("S");
    add_repeated(command, "--set", to.changes, "Change a value of the file")
        ->option_text("KEY=VALUE");
    return command;
  };
  CLI::App& simulate = add("simulate", "Write one run of a scenario");
  add_output(simulate, to.output)
      ->description("The folder for truth.csv, measurements.csv and model.toml")
      ->option_text("DIR")
      ->required();
  simulate.footer("Example:\n  twofilter simulate sim/scenarios/outage.toml --seed 7 --output run")
      ->callback([&to] { run_simulate(to, say); });

  CLI::App& evaluate = add("evaluate", "Compare estimators over many runs of a scenario");
  evaluate.add_option("--runs", to.options.runs, "How many (default 1000)")
      ->check(CLI::Range(1, 1'000'000'000))
      ->option_text("R");
  evaluate.add_option("--lag", to.options.lag, "Of the fixed-lag smoother, in steps (default 5)")
      ->check(at_least(0, "a whole number, 0 or more"))
      ->option_text("L");
  evaluate.add_flag("--time", to.options.timed, "Add each estimator's time per step");
  evaluate.add_flag_callback(
      "--basic", [&to] { to.options.extended = false; },
      "Leave out the bounds and the streams, robust and one-pass estimators, which take longest");
  add_threads(evaluate, to.options.threads);
  add_output(evaluate, to.output);
  evaluate.add_option("--summary", to.summary, "Write every figure, also step by step")
      ->option_text("S.json");
  add_repeated(evaluate, "--sweep", to.sweeps,
               "Run with each value of a key, or of lag; several make a grid")
      ->option_text("KEY=A,B,...");
  add_repeated(evaluate, "--table", to.tables,
               "Write a row for each point and estimator; or .md, .tex")
      ->option_text("OUT.csv");
  add_repeated(evaluate, "--plot", to.plots, "Write a page with the curves, or a figure as .svg")
      ->option_text("OUT.html");
  add_columns(evaluate, "--only", to.comparison.only, 100, "A,B,...", "Show just these estimators");
  evaluate
      .add_option("--against", to.comparison.against,
                  "Pair each estimator with this one (default two-filter)")
      ->option_text("NAME");
  evaluate
      .footer(R"(Examples:
  twofilter evaluate sim/scenarios/destination.toml --runs 2000 --plot out.html
  twofilter evaluate sim/scenarios/outage.toml --sweep motion.noise=0.1,1,10 --table out.csv)")
      ->callback([&to] { run_evaluate(to, say); });
}

void add_score(CLI::App& program, ScoreArguments& to) {
  CLI::App& command =
      *program.add_subcommand("score", "Measure any program's estimates against the truth");
  command.add_option("ESTIMATES", to.estimates, "States, with <state>_sd or cov_<a>_<b> if known")
      ->required();
  command.add_option("--truth", to.truth, "The true states, in columns of the same names")
      ->option_text("TRUTH.csv")
      ->required();
  add_output(command, to.output);
  command.add_option("--summary", to.summary, "Write every figure, also row by row")
      ->option_text("S.json");
  command
      .add_option("--match", to.match,
                  "Assign tracks to targets within this distance, and give GOSPA")
      ->check(positive)
      ->option_text("METRES");
  add_spelling_flags(command, to.encoding, to.decimal);
  command.footer("Example:\n  twofilter score smoothed.csv --truth run/truth.csv")->callback([&to] {
    run_score(to, say);
  });
}

}  // namespace twofilter::app
