// The flags of `convert` and `classify`.
#include "cli/commands.hpp"
#include "model_files/model_file.hpp"

namespace twofilter::app {
namespace {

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

}  // namespace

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

}  // namespace twofilter::app
