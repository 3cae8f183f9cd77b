#pragma once

#include "formats/track_results.hpp"

namespace twofilter::app {

/// The fixes, the smoothed tracks with their uncertainty, the outliers, and speed over time.
void write_track_page(Output& output, std::string_view title, const TrackResults& results);

}  // namespace twofilter::app
