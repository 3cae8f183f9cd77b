// Each prints a table. docs/performance.md has the method.
#pragma once

#include <string>

namespace twofilter::bench {

/// Also writes the ratios to a JSON file. Only keys that contain `filter` are timed.
void time_ratios(const std::string& path, const std::string& filter);
void time_cliffs(const std::string& filter);
void time_long_tracks();
void time_conversions();
void time_streams();
void time_tracking();
void time_modes();
void time_nonlinear_streams();
void watch_nonlinear_memory();

/// The most memory that this process has held.
double peak_megabytes();

}  // namespace twofilter::bench
