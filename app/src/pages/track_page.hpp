// Takes smoothed tracks, and writes one HTML page that needs no network.
#pragma once

#include "results/track_results.hpp"

namespace twofilter::app {

/// The fixes, the smoothed tracks with their uncertainty, the outliers, and speed over time.
void write_track_page(Output& output, std::string_view title, const TrackResults& results);

/// A map of the tracks as SVG or, with filters, those of the first track.
void write_track_figure(Output& output, const TrackResults& results, const Notes& notes);

}  // namespace twofilter::app
