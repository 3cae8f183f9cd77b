// Which readings are the target's own? Each is one of three kinds: the target's, another source's
// (a wild fix, a mast, a second target), or a repeat of the one before while the target moves on.
// This finds the most likely labels before any noise is fitted, since readings of the wrong kind
// would inflate that until they looked ordinary. "Labels" in docs/tracks.md has the model.
#pragma once

#include "tracks/series.hpp"

namespace twofilter::detail {

struct LabelRules {
  /// Whether a reading that equals the one before can be stale.
  bool has_repeats = false;
  /// Whether the readings are places in metres, for which some speeds are always believable.
  bool is_geographic = false;
  /// Empty, or the speed that each reading states, in any unit.
  arma::vec speeds{};
  /// How far the target's own readings typically say that they may be off, or 0.
  double accuracy = 0;
};

/// In m/s: what anything on the Earth may reach from rest in so many seconds.
inline double any_speed_after(double seconds) { return std::min(0.5 * seconds, 3.0); }

/// Sets the weight of each reading that is not the target's to 0 or -1, and returns those that are
/// stale. The readings must have their rough variance.
std::vector<arma::uword> label(Readings& readings, const arma::vec& times, const LabelRules& rules);

/// Gives each run of points with a weight of 0 back to the target, or keeps it from the smoother
/// for good, or leaves it to the smoother.
void settle_bad_runs(const Series& series, const LabelRules& rules, Readings& readings);

}  // namespace twofilter::detail
