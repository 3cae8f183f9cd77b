// Takes the text of a GPX file, and gives its points as a table of fixes.
#pragma once

#include "tables/fix_table.hpp"

namespace twofilter::app {

/// The points of a GPX 1.0 or 1.1 file. Each track is one track, whatever its segments. Routes are
/// read only if there are no tracks, and waypoints only if there is neither.
FixTable read_gpx(TextInput& input, const ColumnChoices& choices, const Notes& notes);

}  // namespace twofilter::app
