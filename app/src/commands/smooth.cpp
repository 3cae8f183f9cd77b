#include "commands/smooth.hpp"

#include <nlohmann/json.hpp>

#include "io/outputs.hpp"

namespace twofilter::app {

void run_smooth(const SmoothArguments& arguments, const Notes& notes) {
  Outputs outputs({arguments.input, arguments.model});
  Output& output = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  TextInput input(arguments.input, arguments.encoding, notes);
  const SmoothRun run{arguments, notes, input, output, outputs.open_if_named(arguments.plot)};

  nlohmann::ordered_json facts;
  if (arguments.model.empty()) {
    facts = smooth_without_model(run);
  } else {
    TextInput model(arguments.model, "", notes);
    const TomlValue source = TomlValue::read(model);
    facts = source.find("motion") ? smooth_by_motion(run, source) : smooth_by_matrices(run, source);
  }
  if (summary != nullptr) summary->put(facts.dump(2) + "\n");
  outputs.commit();
}

}  // namespace twofilter::app
