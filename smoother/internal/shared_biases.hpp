// Tracks whose sensors have the same biases for all of them. Given those, the tracks are
// independent, so each is smoothed under what all the others tell of them: (41) of docs/method.md.
#pragma once

#include "twofilter/batch.hpp"

namespace twofilter::detail {

inline bool shares_biases(const TimedModel& model) {
  return std::ranges::any_of(model.sensors, &Sensor::bias_shared);
}

/// Each log-likelihood is given the tracks before. A waypoint with neither step nor time is at each
/// track's end. The threads share the tracks. Throws ModelError.
std::vector<BatchResult> smooth_sharing(const TimedModel& model,
                                        std::span<const TimedMeasurements> tracks,
                                        const SmoothOptions& options,
                                        const IterationOptions& iteration = {});

}  // namespace twofilter::detail
