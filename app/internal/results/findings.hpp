// What smoothing has found out about some tracks, in words and as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "results/track_results.hpp"

namespace twofilter::app {

/// What was assumed and used.
std::vector<std::string> assumptions_of(const TrackResults& results);
/// Columns that were set aside, and fits that make no sense. `names` are those of the tracks.
std::vector<std::string> warnings_of(const TrackResults& results,
                                     const std::function<std::string(std::size_t)>& names);

/// A figure that does not exist is left out.
nlohmann::ordered_json findings_json(const Findings& findings);

}  // namespace twofilter::app
