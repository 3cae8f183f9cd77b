#include "commands/motion_input.hpp"

#include <fmt/format.h>

#include "commands/imu_input.hpp"
#include "commands/track_output.hpp"
#include "maps/track_file.hpp"

namespace twofilter::app {
namespace {

/// Gives each track that ends before the time of its destination one more row, at that time. Says
/// which have got one.
std::vector<bool> add_destination_rows(FixTable& table, const MotionFile& file) {
  std::vector<bool> added(table.names.size());
  if (!file.destination || !file.destination->time) return added;
  std::vector<double> ends(added.size(), arma::datum::nan);
  for (std::size_t row = 0; row < table.rows(); ++row)
    ends[table.track[row]] = std::fmax(ends[table.track[row]], table.times[row]);
  for (std::uint32_t i = 0; i < ends.size(); ++i) {
    added[i] = ends[i] < *file.destination->time;
    if (added[i]) table.add_empty_row(i, file.destination_time, *file.destination->time);
  }
  return added;
}

}  // namespace

MotionInput::MotionInput(const SmoothRun& run, const TomlValue& model)
    : source(model),
      name(run.input.name()),
      file(motion_file_for(model, run.arguments)),
      open_states(run.arguments.open_states) {
  check_output_format(run.arguments, file.is_geographic());
  const TrackFile opened = open_track_file(run.input, table_options(run.arguments.table, file));
  table =
      while_reading(run, [&] { return read_fix_table(*opened.rows, opened.options, run.notes); });
  check_dates(run, table);
  place_times(file, source, table.time_format);
  give_imu_rows(run, table.time_format, file);
  if (run.arguments.join) unjoined_ = table;
  take_tracks(run.arguments.join ? std::nullopt : run.arguments.tracks.every);
}

void MotionInput::join(const TimedModel& model, const SmoothArguments& arguments) {
  if (!unjoined_ || !arguments.join) return;
  table = *std::exchange(unjoined_, {});
  table.join(find_joins(model, steps, *arguments.join, arguments.tracks.threads));
  take_tracks(arguments.tracks.every);
}

void MotionInput::take_tracks(std::optional<double> every) {
  steps.clear();
  indices.clear();
  const std::vector<bool> is_predicted = add_destination_rows(table, file);
  fixes = table.take_tracks();
  for (const Track& track : fixes)
    std::tie(steps.emplace_back(), indices.emplace_back()) = steps_of(track, file, every);
  for (std::size_t i = 0; i < is_predicted.size(); ++i) {
    if (!is_predicted[i]) continue;
    StepIndex& index = indices[i];
    index.status.back() = FixStatus::predicted;
    if (!index.of_grid.empty() && index.of_grid.back() != index.of_row.back())
      index.of_grid.push_back(index.of_row.back());
  }
}

Smoothed MotionInput::smoothed(TimedModel model, std::size_t track,
                               const SmoothOptions& options) const {
  if (steps[track].times.is_empty()) return {};
  if (file.destination)
    model.waypoints.emplace_back(*file.destination).step = steps[track].times.n_elem - 1;
  return smooth(model, steps[track], options);
}

InputError MotionInput::located(const Error& error, std::size_t track) const {
  if (dynamic_cast<const ModelError*>(&error) != nullptr) return InputError{source.locate(error)};
  return InputError{
      fmt::format("{}: track {}: {}", name, in_quotes(table.names[track]), error.what())};
}

InputError MotionInput::located(const Error& error) const {
  for (std::size_t track = 0; track < steps.size(); ++track) {
    try {
      std::ignore = smoothed(file.model, track,
                             {.tolerance = 1e-6, .covariance = false, .open_states = open_states});
    } catch (const Error& own) {
      return located(own, track);
    }
  }
  if (dynamic_cast<const ModelError*>(&error) != nullptr) return InputError{source.locate(error)};
  return InputError{fmt::format("{}: {}", name, error.what())};
}

}  // namespace twofilter::app
