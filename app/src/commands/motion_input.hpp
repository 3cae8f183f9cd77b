// A table of tracks, read as the steps of a motion file.
#pragma once

#include "commands/motion_steps.hpp"
#include "commands/motion_tracks.hpp"
#include "io/input_error.hpp"

namespace twofilter::app {

struct MotionInput {
  MotionInput(const SmoothRun& run, const TomlValue& model);

  /// Makes chains of its tracks, as the flags ask, and those its tracks.
  void join(const TimedModel& model, const SmoothArguments& arguments);
  /// Of one track, with the file's destination.
  [[nodiscard]] Smoothed smoothed(TimedModel model, std::size_t track,
                                  const SmoothOptions& options) const;
  /// What the library's error means for this track, or for the model's file.
  [[nodiscard]] InputError located(const Error& error, std::size_t track) const;
  /// The same for an error of a fit, whose track is found by smoothing each with the file's model.
  [[nodiscard]] InputError located(const Error& error) const;

  const TomlValue& source;
  std::string name;
  MotionFile file;
  /// Its tracks have moved to `fixes`.
  FixTable table;
  std::vector<Track> fixes;
  std::vector<TimedMeasurements> steps;
  std::vector<StepIndex> indices;
  bool open_states;

 private:
  void take_tracks(std::optional<double> every);

  /// As it was read, if its tracks are to be joined.
  std::optional<FixTable> unjoined_;
};

}  // namespace twofilter::app
