// The command line: flags, help and exit status.
#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <new>

#include "commands/smooth.hpp"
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

void add_smooth(CLI::App& program, SmoothArguments& to) {
  CLI::App& command =
      *program.add_subcommand("smooth", "Estimate every state from all measurements");
  command.add_option("FILE", to.input, "Measurements as CSV or TSV, or - for standard input")
      ->required();
  command.add_option("--model", to.model, "The model file")->option_text("M.toml")->required();
  command.add_option("-o,--output", to.output, "Write here, not to standard output")
      ->option_text("OUT");
  command.add_option("--summary", to.summary, "Write the method and the log-likelihood as JSON")
      ->option_text("S.json");
  add_choice(command, "--covariance", to.covariance,
             {{"sd", CovarianceColumns::sd},
              {"full", CovarianceColumns::full},
              {"none", CovarianceColumns::none}},
             "Deviations (the default), the whole upper triangle, or neither");
  add_choice(command, "--method", to.method,
             {{"auto", Method::automatic},
              {"equivalent", Method::equivalent},
              {"likelihood", Method::likelihood}},
             "auto (the default) runs equivalent, and likelihood where that is more accurate");
  command
      .add_option("--tolerance", to.tolerance,
                  "Largest rounding error, in standard deviations (default 1e-9)")
      ->check(CLI::Range(1e-14, 1e-2))
      ->option_text("T");
  command.add_option("--encoding", to.encoding, "Of FILE, if it is a legacy one such as CP1250")
      ->option_text("NAME");
  add_choice(command, "--decimal", to.decimal,
             {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}},
             "The decimal mark, if FILE leaves it in doubt");
  command.footer(R"(Examples:
  twofilter smooth fixes.csv --model model.toml
  twofilter smooth fixes.csv --model model.toml --covariance full -o out.csv --summary out.json
  zcat fixes.csv.gz | twofilter smooth - --model model.toml --covariance none)");
  command.callback([&to] { run_smooth(to, say); });
}

int run(int count, char** words) {
  CLI::App program("Two-filter smoothing, right on singular models too.", "twofilter");
  program.set_version_flag("--version", "twofilter " + std::string(version));
  program.footer(R"(Examples:
  twofilter smooth fixes.csv --model model.toml
  twofilter smooth --help

Exit status: 0 done, 1 bad input, 2 bad usage.)");
  SmoothArguments smooth;
  add_smooth(program, smooth);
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
