// `twofilter smooth`: takes its parsed flags, and runs whichever kind of smoothing they ask for.
#pragma once

#include <limits>
#include <nlohmann/json_fwd.hpp>
#include <string>

#include "fixes/fix_table.hpp"
#include "fixes/imu_table.hpp"
#include "io/input_error.hpp"
#include "io/notes.hpp"
#include "io/output.hpp"
#include "io/progress.hpp"
#include "model_files/toml_value.hpp"
#include "results/estimates_table.hpp"
#include "tables/measurement_table.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::app {

struct SmoothArguments {
  std::string input;
  std::string model;
  std::string output;
  std::string summary;
  std::string plot;
  std::string encoding;
  CovarianceColumns covariance = CovarianceColumns::sd;
  Method method = Method::automatic;
  /// By default that of the library's call.
  std::optional<double> tolerance;
  std::optional<std::size_t> lag;
  TableOptions table;
  TrackOptions tracks{.threads = 0};
  /// A flag that was given and needs times, for the message if the model has none.
  std::string timed_flag;
  /// Heavy tails where they are not the default: with a model, or with a lag.
  bool robust = false;
  /// With a lag, the input ends early once this descriptor can be read.
  int stop_descriptor = -1;
  /// With a lag and a motion file, as for a FixedLagSmoother.
  std::size_t most_work = std::numeric_limits<std::size_t>::max();
  bool open_states = false;
  /// The longest gap across which pieces of a track are joined.
  std::optional<double> join;
  /// The file of an IMU, if there is one.
  std::string imu;
  ImuChoices imu_choices;
  ImuOptions imu_options;

  [[nodiscard]] SmoothOptions smooth_options() const {
    return {.method = method,
            .tolerance = tolerance.value_or(SmoothOptions().tolerance),
            .filters = tracks.filters,
            .threads = tracks.threads,
            .open_states = open_states};
  }
};

/// Throws before any input is read.
void check_time_flags(const TimeHints& time);

void run_smooth(const SmoothArguments& arguments, const Notes& notes);

/// What each kind of `smooth` works with.
struct SmoothRun {
  const SmoothArguments& arguments;
  const Notes& notes;
  TextInput& input;
  Output& output;
  Output* plot;
};

/// Shows progress, unless the input may be being typed.
template <class Work>
auto while_reading(const SmoothRun& run, Work work) {
  return run.input.source().is_live() ? work() : showing("reading", work);
}

/// Each writes the output and returns the summary.
nlohmann::ordered_json smooth_by_matrices(const SmoothRun& run, const TomlValue& source);
nlohmann::ordered_json smooth_by_motion(const SmoothRun& run, const TomlValue& source);
nlohmann::ordered_json smooth_without_model(const SmoothRun& run);

/// The library's error, at the line of the model's file or of the table that it belongs to.
InputError located_in_table(const Error& error, const TomlValue& source, const std::string& name,
                            const MeasurementTable& table);

/// Calls `read`, and then `finish` for the rows that still wait. A live feed cannot be read again,
/// so its output is there while it grows, and gets those rows after an error too.
void run_stream(const SmoothRun& run, const std::function<void()>& read,
                const std::function<void()>& finish);

/// With `--lag`, row by row. `source` is the model, if there is one.
nlohmann::ordered_json stream_steps(const SmoothRun& run, const TomlValue& source);
nlohmann::ordered_json stream_tracks(const SmoothRun& run, const std::optional<TomlValue>& source);

}  // namespace twofilter::app
