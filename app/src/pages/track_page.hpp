// Takes smoothed tracks, and writes one HTML page that needs no network.
#pragma once

#include "tables/track_results.hpp"

namespace twofilter::app {

/// The fixes, the smoothed tracks with their uncertainty, the outliers, and speed over time.
void write_track_page(Output& output, std::string_view title, const TrackResults& results);

}  // namespace twofilter::app
