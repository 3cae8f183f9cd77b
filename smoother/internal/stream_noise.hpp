// A stream of fixes has one noise for all time. This fits it to the first of them.
#pragma once

#include <optional>
#include <vector>

#include "twofilter/tracks.hpp"

namespace twofilter::detail {

/// Fewer fixes than this say next to nothing of the noise.
inline constexpr std::size_t least_for_fit = 10;

struct StreamNoise {
  /// With both noises.
  TrackOptions options;
  std::size_t fixes = 0;
  /// These say nothing of how the targets will move.
  bool mostly_at_rest = false;
  /// As in Findings, for most tracks.
  bool left_alone = false;
  /// Whether the process noise was raised to that of a vehicle.
  bool is_raised = false;
};

/// Fills in what the options lack. Nothing if the fixes are too few. `robust` is that of the
/// stream.
std::optional<StreamNoise> fit_stream_noise(const std::vector<Track>& first, TrackOptions options,
                                            bool robust);

}  // namespace twofilter::detail
