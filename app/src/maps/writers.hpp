// Geographic tracks for map programs. Points are in order of time; a row that has no position,
// given or estimated, cannot be one.
#pragma once

#include "results/track_results.hpp"

namespace twofilter::app {

/// GPX 1.1. Each point's `type` is its status.
void write_gpx(Output& output, const TrackResults& results);

/// The GPX text that the results were read from, with new positions and heights. A point that has
/// no `type` of its own gets its status there. The points of a grid take the place of the old ones.
void rewrite_gpx(Output& output, const std::string& source, const TrackResults& results);

/// One feature per track, whose properties list each point's time, status, velocity and deviations.
void write_geojson(Output& output, const TrackResults& results);

/// Of the two points that GeoJSON gets where a line is cut.
inline constexpr std::string_view date_line_status = "date-line";

}  // namespace twofilter::app
