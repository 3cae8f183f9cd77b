// A table's one track, smoothed with an IMU, and what that has found out, in words and as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>

#include "fixes/imu_table.hpp"
#include "results/track_results.hpp"

namespace twofilter::app {

/// Sets the `tracks` and the `attitudes` of results that have their `fixes`. Throws InputError.
ImuFindings smooth_with_imu(const ImuTable& table, const TrackOptions& options,
                            ImuOptions imu_options, TrackResults& results);

/// What was found and used.
std::vector<std::string> assumptions_of(const ImuTable& table, const ImuFindings& found);
/// What is wrong with the IMU, or cannot be known.
std::vector<std::string> warnings_of(const ImuTable& table, const ImuFindings& found);

nlohmann::ordered_json findings_json(const ImuTable& table, const ImuFindings& found);

}  // namespace twofilter::app
