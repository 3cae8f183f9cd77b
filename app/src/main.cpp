// The command line: flags, help and exit status.
#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <new>

#include "commands/forms.hpp"
#include "commands/scenarios.hpp"
#include "commands/score.hpp"
#include "commands/smooth.hpp"
#include "formats/model_file.hpp"
#include "formats/motion_file.hpp"
#include "io/input_error.hpp"
#include "io/output.hpp"
#include "twofilter/version.hpp"

namespace twofilter::app {
namespace {

constexpr int bad_input = 1;
constexpr int bad_usage = 2;

void say(const std::string& message) { std::cerr << "twofilter: " << message << '\n'; }

/// A flag that takes one of a few words. The first is the default.
template <class Value>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, Value& value,
                        const std::vector<std::pair<std::string, Value>>& choices,
                        const std::string& help) {
  std::vector<std::string> words;
  words.reserve(choices.size());
  for (const auto& choice : choices) words.push_back(choice.first);
  const auto set = [&value, choices](const std::string& word) {
    for (const auto& choice : choices) {
      if (choice.first == word) value = choice.second;
    }
  };
  return command.add_option_function<std::string>(flag, set, help)
      ->check(CLI::IsMember(words))
      ->option_text(CLI::detail::join(words, "|"));
}

CLI::Option* add_output(CLI::App& command, std::string& to) {
  return command.add_option("-o,--output", to, "Write here, not to standard output")
      ->option_text("OUT");
}

/// A flag that takes up to `most` names, joined by commas.
CLI::Option* add_columns(CLI::App& command, const std::string& flag, std::vector<std::string>& to,
                         std::size_t most, const std::string& shape, const std::string& help) {
  const auto set = [&to, flag, most](const std::string& names) {
    to = CLI::detail::split(names, ',');
    if (to.size() > most)
      throw UsageError(flag + " takes up to " + std::to_string(most) + " columns");
  };
  return command.add_option_function<std::string>(flag, set, help)->option_text(shape);
}

/// A flag that takes the name of one of an enumeration's values.
template <class Enum, class Value>
CLI::Option* add_named(CLI::App& command, const std::string& flag, Value& value,
                       const std::vector<std::string_view>& names, const std::string& help) {
  std::vector<std::pair<std::string, Value>> choices;
  choices.reserve(names.size());
  for (const std::string_view word : names)
    choices.emplace_back(word, static_cast<Enum>(choices.size()));
  return add_choice(command, flag, value, choices, help);
}

/// Accepts finite numbers from `least` on.
CLI::Validator at_least(double least, const std::string& rule) {
  return {[=](const std::string& word) {
            return plain_number(word).value_or(-1) >= least ? "" : "must be " + rule;
          },
          ""};
}

const CLI::Validator positive = at_least(1e-100, "a positive number");

void add_threads(CLI::App& command, std::size_t& to) {
  command.add_option("--threads", to, "By default one per core; the results do not depend on it")
      ->check(CLI::Range(1, 256))
      ->option_text("T");
}

void add_spelling_flags(CLI::App& command, std::string& encoding, DecimalMark& decimal) {
  command.add_option("--encoding", encoding, "Of the input, if it is a legacy one such as CP1250")
      ->option_text("NAME");
  add_choice(command, "--decimal", decimal,
             {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}},
             "The decimal mark, if the input leaves it in doubt");
}

/// Returns the flags that need times.
std::vector<CLI::Option*> add_input_flags(CLI::App& command, SmoothArguments& to) {
  command.option_defaults()->group("Input");
  add_spelling_flags(command, to.encoding, to.table.decimal);
  return {
      add_columns(command, "--time", to.table.columns.time, 2, "A[,B]",
                  "The time, or a date and a time of day"),
      command.add_option("--id", to.table.columns.id, "The column that names the track, or none")
          ->option_text("A"),
      add_choice(command, "--date-order", to.table.time.order,
                 {{"day-first", DateOrder::day_first}, {"month-first", DateOrder::month_first}},
                 "Of dates such as 01/02/2024"),
      add_choice(command, "--time-unit", to.table.time.unit,
                 {{"ns", 1e-9},
                  {"us", 1e-6},
                  {"ms", 1e-3},
                  {"s", 1.0},
                  {"minutes", 60.0},
                  {"hours", 3600.0},
                  {"days", 86400.0}},
                 "Of times that are numbers")};
}

void add_track_flags(CLI::App& command, SmoothArguments& to, CLI::Option* model) {
  command.option_defaults()->group("Without a model");
  ColumnChoices& columns = to.table.columns;
  TrackOptions& tracks = to.tracks;
  std::vector<std::string_view> motions = motion_names();
  motions.pop_back();  // continuous needs a file
  CLI::Option* position =
      add_columns(command, "--position", columns.position, 3, "X,Y[,Z]", "Planar coordinates");
  for (CLI::Option* flag :
       {position,
        command.add_option("--lat", columns.latitude, "Latitude in degrees")
            ->option_text("A")
            ->excludes(position),
        command.add_option("--lon", columns.longitude, "Longitude in degrees")
            ->option_text("A")
            ->excludes(position),
        command.add_option("--alt", columns.altitude, "Altitude, or none")->option_text("A"),
        add_columns(command, "--position-sd", columns.position_sd, 2, "EAST,NORTH",
                    "Each fix's accuracy; its scale is fitted"),
        add_columns(command, "--velocity", columns.velocity, 2, "EAST,NORTH", "Measured velocity"),
        add_named<MotionKind>(
            command, "--motion", tracks.motion, motions,
            "constant-velocity (the default), random-walk, constant-acceleration,\nsinger, "
            "ornstein-uhlenbeck, coordinated-turn or\ndiscrete-constant-velocity")
            ->option_text("KIND"),
        command
            .add_option("--time-constant", tracks.time_constant,
                        "Of singer and ornstein-uhlenbeck (default 30)")
            ->check(positive)
            ->option_text("SECONDS"),
        command
            .add_option("--process-noise", tracks.process_noise,
                        "In m^2/s^3 for constant velocity; fitted by default")
            ->check(at_least(0, "a number, 0 or more"))
            ->option_text("DENSITY"),
        command
            .add_option("--measurement-noise", tracks.measurement_noise,
                        "In metres; fitted by default")
            ->check(positive)
            ->option_text("SD")}) {
    flag->excludes(model);
  }
  command.add_flag_callback(
      "--no-robust", [&tracks] { tracks.robust = false; },
      "Take the noise as Gaussian, and mark no outliers");
  add_threads(command, tracks.threads);
}

void add_smooth(CLI::App& program, SmoothArguments& to) {
  CLI::App& command =
      *program.add_subcommand("smooth", "Estimate every state from all measurements");
  command.add_option("FILE", to.input, "CSV, TSV or GPX, or - for standard input")->required();
  CLI::Option* model =
      command.add_option("--model", to.model, "A model file; without one, FILE holds tracks")
          ->option_text("M.toml");
  add_choice(command, "--method", to.method,
             {{"auto", Method::automatic},
              {"equivalent", Method::equivalent},
              {"likelihood", Method::likelihood}},
             "auto (the default) runs equivalent, and likelihood where that is more accurate");
  command
      .add_option("--tolerance", to.tolerance,
                  "Largest rounding error, in deviations (1e-9; 1e-6 without a model)")
      ->check(CLI::Range(1e-14, 1e-2))
      ->option_text("T");

  command.option_defaults()->group("Output");
  add_output(command, to.output)
      ->description("Write here; .tsv, .gpx and .geojson choose the format");
  command.add_option("--summary", to.summary, "Write the method, log-likelihood and fitted noise")
      ->option_text("S.json");
  add_choice(command, "--covariance", to.covariance,
             {{"sd", CovarianceColumns::sd},
              {"full", CovarianceColumns::full},
              {"none", CovarianceColumns::none}},
             "Deviations (the default), the whole upper triangle, or neither");
  std::vector<CLI::Option*> timed{
      command.add_option("--plot", to.plot, "Write a page that shows the tracks")
          ->option_text("OUT.html"),
      command.add_option("--every", to.tracks.every, "Estimate on a regular grid, not at the rows")
          ->check(positive)
          ->option_text("SECONDS")};
  command.add_option("--lag", to.lag, "Write each row once so many more of its track have come")
      ->check(CLI::Range(0, 1'000'000))
      ->option_text("STEPS")
      ->excludes(timed[0])
      ->excludes(timed[1])
      ->excludes("--method")
      ->excludes("--tolerance");
  for (CLI::Option* flag : add_input_flags(command, to)) timed.push_back(flag);
  add_track_flags(command, to, model);

  command.footer(R"(Examples:
  twofilter smooth ships.csv -o smoothed.csv --plot ships.html
  twofilter smooth ride.gpx --every 1 -o ride.geojson
  twofilter smooth gnss.csv --position-sd sd_e,sd_n --velocity ve,vn
  twofilter smooth readings.csv --model model.toml --covariance full --summary fit.json
  tail -f live.csv | twofilter smooth - --lag 10 --process-noise 0.5 --measurement-noise 8)");
  command.callback([&to, timed] {
    for (const CLI::Option* flag : timed) {
      if (flag->count() > 0) to.timed_flag = flag->get_name();
    }
    run_smooth(to, say);
  });
}

CLI::App& add_form_command(CLI::App& program, const std::string& name, const std::string& help,
                           FormArguments& to) {
  CLI::App& command = *program.add_subcommand(name, help);
  command.add_option("MODEL", to.model, "The model file")->required();
  command.add_option("--steps", to.steps, "The number of rows, unless the model fixes it")
      ->check(CLI::PositiveNumber)
      ->option_text("ROWS");
  command
      .add_option("--tolerance", to.options.tolerance,
                  "The dependence, in deviations, that counts as none (default 1e-8)")
      ->check(CLI::Range(1e-14, 0.1))
      ->option_text("T");
  add_output(command, to.output);
  return command;
}

void add_forms(CLI::App& program, FormArguments& to) {
  CLI::App& convert = add_form_command(program, "convert", "Write a model in another form", to);
  add_named<Form>(convert, "--to", to.form, form_names(), "The form")->required();
  add_named<Boundary>(convert, "--boundary", to.options.boundary, boundary_names(),
                      "How cml, backward-cml and reciprocal give their ends");
  convert.footer(R"(Examples:
  twofilter convert model.toml --to backward-markov --steps 100 --output backward.toml
  twofilter convert model.toml --to reciprocal --boundary origin-first --steps 100)");
  convert.callback([&to] { run_convert(to, say); });

  add_form_command(program, "classify", "Say whether a model is CM_L, CM_F, reciprocal or Markov",
                   to)
      .footer("Example:\n  twofilter classify model.toml --steps 100")
      ->callback([&to] { run_classify(to, say); });
}

void add_scenarios(CLI::App& program, ScenarioArguments& to) {
  const auto add = [&](const std::string& name, const std::string& help) -> CLI::App& {
    CLI::App& command = *program.add_subcommand(name, help);
    command.add_option("SCENARIO", to.scenario, "The scenario file")->required();
    command.add_option("--seed", to.options.seed, "Decides every random number (default 1)")
        ->check(at_least(0, "a whole number, 0 or more"))
        ->option_text("S");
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
  add_threads(evaluate, to.options.threads);
  add_output(evaluate, to.output);
  evaluate.add_option("--summary", to.summary, "Write every figure, also step by step")
      ->option_text("S.json");
  evaluate.add_option("--plot", to.plot, "Write a page with the curves")->option_text("OUT.html");
  evaluate
      .footer(
          "Example:\n  twofilter evaluate sim/scenarios/destination.toml --runs 2000 --plot "
          "out.html")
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
  add_spelling_flags(command, to.encoding, to.decimal);
  command.footer("Example:\n  twofilter score smoothed.csv --truth run/truth.csv")->callback([&to] {
    run_score(to, say);
  });
}

int run(int count, char** words) {
  CLI::App program("Two-filter smoothing, right on singular models too.", "twofilter");
  program.set_version_flag("--version", "twofilter " + std::string(version));
  program.footer(R"(Examples:
  twofilter smooth ships.csv -o smoothed.csv --plot ships.html
  twofilter smooth readings.csv --model model.toml
  twofilter smooth --help

Exit status: 0 done, 1 bad input, 2 bad usage.)");
  SmoothArguments smooth;
  add_smooth(program, smooth);
  FormArguments forms;
  add_forms(program, forms);
  ScenarioArguments scenarios;
  add_scenarios(program, scenarios);
  ScoreArguments score;
  add_score(program, score);
  program.require_subcommand(0, 1);

  try {
    program.parse(count, words);
    if (!program.get_subcommands().empty()) return 0;
    std::cerr << program.help();
  } catch (const CLI::Success& request) {
    return program.exit(request);
  } catch (const CLI::ParseError& error) {
    say(std::string(error.what()) + "; see --help");
  } catch (const UsageError& error) {
    say(error.what());
  }
  return bad_usage;
}

}  // namespace
}  // namespace twofilter::app

int main(int count, char** words) {
  using namespace twofilter::app;
  try {
    clean_up_on_signals();
    return run(count, words);
  } catch (const std::bad_alloc&) {
    say("out of memory");
  } catch (const std::exception& error) {
    say(error.what());
  }
  return bad_input;
}
