// The command line: flags, help and exit status.
#include <CLI/CLI.hpp>
#include <iostream>
#include <map>
#include <new>

#include "commands/forms.hpp"
#include "commands/smooth.hpp"
#include "formats/model_file.hpp"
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

void add_output(CLI::App& command, std::string& to) {
  command.add_option("-o,--output", to, "Write here, not to standard output")->option_text("OUT");
}

void add_smooth(CLI::App& program, SmoothArguments& to) {
  CLI::App& command =
      *program.add_subcommand("smooth", "Estimate every state from all measurements");
  command.add_option("FILE", to.input, "Measurements as CSV or TSV, or - for standard input")
      ->required();
  command.add_option("--model", to.model, "The model file")->option_text("M.toml")->required();
  add_output(command, to.output);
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

/// A flag that takes the name of one of an enumeration's values.
template <class Enum, class Value>
CLI::Option* add_named(CLI::App& command, const std::string& flag, Value& value,
                       const std::vector<std::string_view>& names, const std::string& help) {
  std::vector<std::pair<std::string, Value>> choices;
  choices.reserve(names.size());
  for (const std::string_view word : names) choices.emplace_back(word, static_cast<Enum>(choices.size()));
  return add_choice(command, flag, value, choices, help);
}

CLI::App& add_form_command(CLI::App& program, const std::string& name, const std::string& help,
                           FormArguments& to) {
  CLI::App& command = *program.add_subcommand(name, help);
  command.add_option("MODEL", to.model, "The model file")->required();
  command.add_option("--steps", to.steps, "The number of rows, unless the model fixes it")
      ->check(CLI::PositiveNumber)
      ->option_text("ROWS");
  command.add_option("--tolerance", to.options.tolerance,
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

  add_form_command(program, "classify", "Say whether a model is CM_L, CM_F, reciprocal or Markov", to)
      .footer("Example:\n  twofilter classify model.toml --steps 100")
      ->callback([&to] { run_classify(to, say); });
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
  FormArguments forms;
  add_forms(program, forms);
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
