// The flags of `twofilter fit`.
#include "cli/commands.hpp"

namespace twofilter::app {

void add_fit(CLI::App& program, FitArguments& to) {
  CLI::App& command =
      *program.add_subcommand("fit", "Learn what a model file leaves out, and write it whole");
  command.add_option("FILE", to.input, "The measurements, as for smooth")->required();
  command.add_option("--model", to.model, "A model file, without the values that are unknown")
      ->required()
      ->option_text("M.toml");
  command
      .add_option_function<std::string>(
          "--learn",
          [&to](const std::string& keys) {
            for (const std::string& key : CLI::detail::split(keys, ',')) to.learn.push_back(key);
          },
          "More to learn, starting from the file's values: transition.matrix,\n"
          "measurement.noise=diagonal, prior.mean, ...; or rates, destination")
      ->trigger_on_parse()
      ->option_text("KEY,...");
  add_output(command, to.output);
  command.add_option("--summary", to.summary, "Write the standard errors, AIC and tests")
      ->option_text("S.json");
  command.add_flag("--robust", to.robust, "Set wild measurements aside");
  command.add_flag("--open-states", to.open_states, "Allow states that the data never determine");
  add_threads(command, to.tracks.threads);
  const std::vector<CLI::Option*> timed = add_input_flags(command, to);
  command.footer(R"(Examples:
  twofilter fit plots.csv --model radar.toml -o fitted.toml
  twofilter fit sales.csv --model trend.toml --learn transition.noise=full --summary fit.json
  twofilter fit trips.csv --model ferry.toml --learn destination -o route.toml)");
  command.callback([&to, timed] {
    for (const CLI::Option* flag : timed) {
      if (flag->count() > 0) to.timed_flag = flag->get_name();
    }
    run_fit(to, say);
  });
}

}  // namespace twofilter::app
