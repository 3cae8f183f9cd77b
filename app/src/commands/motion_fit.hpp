// Fits the noise that a motion file leaves out, and reports it.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "io/notes.hpp"
#include "model_files/motion_file.hpp"

namespace twofilter::app {

/// The file's model, with its destination at the end of each track unless that has a time.
TimedModel with_own_destination(const MotionFile& file);

/// The file's model with the fitted noise, as closely as smoothing needs it.
TimedModel fitted_model(const MotionFile& file, std::span<const TimedMeasurements> tracks,
                        std::size_t threads, const Notes& notes);

/// Adds what was fitted to the summary, and says it.
void report_fit(const MotionFile& file, const TimedModel& model, const Notes& notes,
                nlohmann::ordered_json& summary);

}  // namespace twofilter::app
