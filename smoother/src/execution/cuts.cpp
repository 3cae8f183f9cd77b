#include "execution/cuts.hpp"

#include <numeric>

namespace twofilter::detail {
namespace {

constexpr std::size_t divided_up(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

/// Beyond this a sequence is cut even if others would fill the lanes: its trace outgrows the cache,
/// and its prior runs far from the data.
constexpr std::size_t long_sequence = 4096;

/// Fewer steps than this do not pay for the pieces and their joins.
std::size_t shortest_to_cut(int states) {
  if (states > kernel::largest_fixed) return 24;
  return states > kernel::largest_overlapping ? 48 : 128;
}

/// Longer stretches have fewer joins, and shorter ones keep their trace in the cache.
std::size_t longest_spacing(int states) {
  if (states <= kernel::sharing_states) return 256;
  return states <= 32 ? 128 : 64;
}

}  // namespace

std::optional<Cuts> cuts_for(const SequenceKind& kind, std::size_t sequences, std::size_t length,
                             std::size_t first, const Accuracy& accuracy) {
  const bool possible = !kind.observed && !kind.whole_prior &&
                        !(kind.detailed && kind.diffuse > 0) &&
                        kind.states <= kernel::largest_in_lanes && first + 1 < length;
  if (!possible || accuracy.stretch_steps == 0) return {};
  const std::size_t moves = length - 1 - first;
  if (const auto given = accuracy.stretch_steps)
    return Cuts{first, *given, divided_up(moves, *given)};

  const std::size_t later = steps_for_later(kind.states, kind.scalars);
  const bool lanes_are_full = kind.fits_lanes() && (accuracy.in_batch || sequences > 4);
  if (moves < (lanes_are_full ? long_sequence : shortest_to_cut(kind.states) + later)) return {};
  const std::size_t to_fill =
      kernel::most_lanes / std::gcd<std::size_t>(sequences, kernel::most_lanes);
  const std::size_t longest = std::max(longest_spacing(kind.states), 4 * later);
  const std::size_t spacing = divided_up(moves, to_fill * divided_up(moves, to_fill * longest));
  return Cuts{first, spacing, divided_up(moves, spacing)};
}

}  // namespace twofilter::detail
