// Which readings can the target have reached? This comes before any noise is fitted, since the
// others would inflate that until they looked ordinary. "Bad fixes" in docs/tracks.md has the
// model.
#pragma once

#include <cstdint>

#include "tracks/series.hpp"

namespace twofilter::detail {

enum class Space : std::uint8_t { plane, earth, velocities_on_earth };

/// Columns of the readings.
struct Reached {
  /// Those that repeat the one before while the target moves on.
  std::vector<arma::uword> stale{};
  /// Those that are kept, though the target cannot have come there from the one before.
  std::vector<arma::uword> jumps{};
};

/// Keeps the longest chain of readings that the target can have followed, and gives the others the
/// weight -1. The readings must have their rough variance. Only with `has_repeats` can one be
/// stale.
Reached keep_reachable(Readings& readings, const arma::vec& times, Space space, bool has_repeats);

}  // namespace twofilter::detail
