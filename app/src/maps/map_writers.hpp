// Geographic tracks for map programs. Points are in order of time; a row that has no position,
// given or estimated, cannot be one.
#pragma once

#include "tables/track_results.hpp"

namespace twofilter::app {

/// GPX 1.1. Each point's `type` is its status.
void write_gpx(Output& output, const TrackResults& results);

/// One feature per track, whose properties list each point's time, status, velocity and deviations.
void write_geojson(Output& output, const TrackResults& results);

}  // namespace twofilter::app
