// Broken tracks: which piece continues which. See "Broken tracks" in docs/surveillance.md.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "twofilter/timed.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter {

/// Two pieces of one target's track.
struct Join {
  /// The number of the piece that ends.
  std::size_t earlier = 0;
  /// The one that goes on from `earlier`.
  std::size_t later = 0;
  /// Given all the other candidates, and the chance that the later piece is a new target.
  double probability = 0;
  /// The last time of the earlier piece.
  double from = 0;
  /// The first time of the later piece.
  double to = 0;
};

/// A piece may continue one that ended at most `gap` before it starts. It is joined only if that is
/// far likelier than all else, so each piece has at most one join at each end. They come in order
/// of their earlier pieces. A piece that cannot be smoothed by itself has none. Throws ModelError.
[[nodiscard]] std::vector<Join> find_joins(const std::vector<Track>& pieces, double gap,
                                           const TrackOptions& options = {});
/// The motion must have axes, and no inputs. 0 threads is one per core.
[[nodiscard]] std::vector<Join> find_joins(const TimedModel& model,
                                           std::span<const TimedMeasurements> pieces, double gap,
                                           std::size_t threads = 1);

/// The log-likelihood of two pieces as one track, less theirs as two. The model's prior is the law
/// of a new target. Without one, the result is a log-density of the later piece's first state:
/// subtract that of the new targets. Throws as `smooth` does.
[[nodiscard]] double join_log_ratio(const TimedModel& model, const TimedMeasurements& earlier,
                                    const TimedMeasurements& later);

}  // namespace twofilter
