// Linearising again until the estimates settle: the one loop, for whole paths and single updates.
#pragma once

#include <cstddef>

#include "twofilter/timed.hpp"

namespace twofilter::detail {

struct Iterated {
  std::size_t count;
  bool has_settled;
};

/// `pass(count)` estimates, linear about the present point, and returns how many deviations the
/// result lies from that point. Unless that is little enough, `move(count, length)` takes the point
/// some way towards the result, and says whether it could.
template <class Pass, class Move>
Iterated iterate(const IterationOptions& options, Pass pass, Move move) {
  for (std::size_t count = 1;; ++count) {
    const double length = pass(count);
    if (length <= options.step) return {count, true};
    if (!move(count, length) || count >= options.most) return {count, false};
  }
}

/// A change of a state, in the deviations of its estimate.
inline double in_deviations(double change, double mean, double variance) {
  constexpr double unresolved = 1e-9;
  const double scale = std::sqrt(variance) + unresolved * std::abs(mean);
  return scale > 0 ? std::abs(change) / scale : 0;
}

}  // namespace twofilter::detail
