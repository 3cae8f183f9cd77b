// The program: its commands, help and exit status.
#include <new>

#include "cli/commands.hpp"
#include "io/process.hpp"
#include "twofilter/version.hpp"

namespace twofilter::app {
namespace {

constexpr int bad_input = 1;
constexpr int bad_usage = 2;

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
  FitArguments fit;
  add_fit(program, fit);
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
    prepare_process();
    const int status = run(count, words);
    raise_deferred_interrupt();
    return status;
  } catch (const std::bad_alloc&) {
    say("out of memory");
  } catch (const std::exception& error) {
    say(error.what());
  }
  raise_deferred_interrupt();
  return bad_input;
}
