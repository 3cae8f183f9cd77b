// What the readings show of their noise before any smoothing. "Measurement noise" in docs/tracks.md
// has the reasons.
#pragma once

#include "tracks/axis_group.hpp"

namespace twofilter::detail {

/// Sets the variance of the readings to their scatter where they are quietest, which four in ten
/// bad ones cannot spoil, and their least variance. `typical` is a variance that they are known to
/// have, or 0. `finest` is a deviation.
void guess_variance(Readings& readings, const arma::vec& times, double typical, double finest);

/// Bounds the variance of the positions by that scatter, and by what a receiver can be. `borrowed`
/// is the variance of other tracks, or 0.
void bound_variance(AxisGroup& group, const TrackOptions& options, bool is_height, double borrowed);

}  // namespace twofilter::detail
