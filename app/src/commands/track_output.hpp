// What smoothing with a motion file and smoothing without a model have in common.
#pragma once

#include "commands/smooth.hpp"
#include "results/track_results.hpp"

namespace twofilter::app {

/// Throws UsageError if the output's format needs latitudes and longitudes, and there are none.
void check_output_format(const SmoothArguments& arguments, bool geographic,
                         bool is_from_gpx = false);

/// Throws InputError if dates are to be written, and the table leaves them open.
void check_dates(const SmoothRun& run, const FixTable& table);

/// Writes the output and the plot, tells the user what was found, and returns the summary.
nlohmann::ordered_json write_tracks(const SmoothRun& run, const TrackResults& results,
                                    const std::string& gpx = {});

}  // namespace twofilter::app
