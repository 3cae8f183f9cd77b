#include "commands/forms.hpp"

#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "model_files/model_writer.hpp"

namespace twofilter::app {
namespace {

/// Reads the model, and has `work` write what it makes of it.
template <class Work>
void with_sequence(const FormArguments& arguments, const Notes& notes, Work work) {
  Outputs outputs({arguments.model});
  Output& output = outputs.open(arguments.output);
  TextInput input(arguments.model, "", notes);
  const TomlValue source = TomlValue::read(input);
  for (const char* key : {"motion", "mode"}) {
    if (source.find(key))
      source[key].fail("has no matrices until it meets the times of a track, so it has no form");
  }
  ModelFile file = read_model(source);
  const std::size_t steps = arguments.steps > 0 ? arguments.steps : file.steps().value_or(0);
  if (steps == 0)
    throw UsageError("this model holds for any number of rows; give one with --steps");
  file.check_size(steps);
  try {
    const SequenceModel sequence = file.as_sequence(steps);
    work(std::move(file), sequence, output);
  } catch (const Error& error) {
    throw InputError(source.locate(error));
  }
  outputs.commit();
}

}  // namespace

void run_convert(const FormArguments& arguments, const Notes& notes) {
  const auto& boundary = arguments.options.boundary;
  const bool closed = arguments.form == Form::cml || arguments.form == Form::backward_cml;
  if (boundary && arguments.form != Form::reciprocal && (!closed || boundary == Boundary::cyclic)) {
    throw UsageError(
        fmt::format("the form {} has no boundary {}", name(arguments.form), name(*boundary)));
  }
  with_sequence(arguments, notes,
                [&](ModelFile file, const SequenceModel& sequence, Output& output) {
                  file.sequence = convert(sequence, arguments.form, arguments.options);
                  if (arguments.form == Form::markov) {  // as [prior] and [transition]
                    file.model = markov_model(*file.sequence, file.model.measurement);
                    file.sequence.reset();
                  }
                  write_model(output, file);
                });
}

void run_classify(const FormArguments& arguments, const Notes& notes) {
  with_sequence(
      arguments, notes, [&](const ModelFile&, const SequenceModel& sequence, Output& output) {
        const Classes classes = classify(sequence, arguments.options);
        for (const auto& [name, holds] :
             {std::pair{"cml", classes.cml}, std::pair{"cmf", classes.cmf},
              std::pair{"reciprocal", classes.reciprocal}, std::pair{"markov", classes.markov}}) {
          output.put(fmt::format("{}: {}\n", name, holds ? "yes" : "no"));
        }
        if (!classes.reason.empty()) output.put(fmt::format("reason: {}\n", classes.reason));
      });
}

}  // namespace twofilter::app
