// Fits the noise that a motion file leaves out, and reports it.
#pragma once

#include <functional>
#include <nlohmann/json_fwd.hpp>

#include "io/notes.hpp"
#include "model_files/motion_file.hpp"

namespace twofilter::app {

/// `log_likelihood` is that of all tracks. It must hold at the file's own model, since the search
/// passes over a fault.
TimedModel fitted_model(const MotionFile& file,
                        const std::function<double(const TimedModel&)>& log_likelihood,
                        const Notes& notes);

/// Adds what was fitted to the summary, and says it.
void report_fit(const MotionFile& file, const TimedModel& model, const Notes& notes,
                nlohmann::ordered_json& summary);

}  // namespace twofilter::app
