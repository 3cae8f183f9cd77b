#include "commands/smooth.hpp"

#include <nlohmann/json.hpp>

#include "commands/track_output.hpp"
#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "model_files/motion_file.hpp"
#include "pages/svg_figure.hpp"

namespace twofilter::app {
namespace {

nlohmann::ordered_json dispatch(const SmoothRun& run, const std::optional<TomlValue>& source) {
  const SmoothArguments& arguments = run.arguments;
  if ((source && !has_motion(*source)) || arguments.lag) check_output_format(arguments, false);
  if (source && !has_motion(*source)) {
    if (!arguments.timed_flag.empty()) {
      throw UsageError(arguments.timed_flag +
                       " is for tracks with times, which a model of matrices does not have");
    }
    return arguments.lag ? stream_steps(run, *source) : smooth_by_matrices(run, *source);
  }
  if (arguments.lag) return stream_tracks(run, source);
  return source ? smooth_by_motion(run, *source) : smooth_without_model(run);
}

}  // namespace

void run_stream(const SmoothRun& run, const std::function<void()>& read,
                const std::function<void()>& finish) {
  const bool is_live = run.input.source().is_live();
  if (is_live) run.output.publish();
  try {
    read();
  } catch (const std::exception&) {
    if (!is_live) throw;
    finish();
    run.output.flush();
    run.notes("the rows before this error have been written");
    throw;
  }
  finish();
  if (run.input.was_stopped()) run.notes("interrupted; the rows up to here have been written");
}

void check_time_flags(const TimeHints& time) {
  if (!time.pattern.empty()) check_time_pattern(time.pattern);
  if (!time.zone.empty()) std::ignore = TimeZone(time.zone);
}

void run_smooth(const SmoothArguments& arguments, const Notes& notes) {
  check_time_flags(arguments.table.time);
  std::ignore = is_figure(arguments.plot);
  if (arguments.imu == "-" && arguments.input == "-")
    throw UsageError("the fixes and the IMU cannot both come from standard input");
  if (!arguments.imu.empty() && arguments.lag && arguments.model.empty())
    throw UsageError(
        "--imu with --lag needs a --model, since only a whole track tells the IMU's noise and "
        "clock");
  Outputs outputs({arguments.input, arguments.model, arguments.imu});
  Output& output = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  TextInput input(arguments.input, arguments.encoding, notes);
  const SmoothRun run{arguments, notes, input, output, outputs.open_if_named(arguments.plot)};

  std::optional<TomlValue> source;
  if (!arguments.model.empty()) {
    TextInput model(arguments.model, "", notes);
    source = TomlValue::read(model);
  }
  if (arguments.lag) input.source().before_waiting([&output] { output.flush(); });
  input.source().stop_on(arguments.stop_descriptor);
  const nlohmann::ordered_json facts = dispatch(run, source);
  if (summary != nullptr) summary->put(facts.dump(2) + "\n");
  outputs.commit();
}

}  // namespace twofilter::app
