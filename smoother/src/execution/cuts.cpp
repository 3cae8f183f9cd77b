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
std::size_t longest_spacing(const SequenceKind& kind) {
  const std::size_t for_later = 4 * steps_for_later(kind.states, kind.scalars);
  if (kind.states <= kernel::sharing_states) return 256;
  return std::max<std::size_t>(kind.states <= 32 ? 128 : 64, for_later);
}

Cuts with_head(std::size_t head, std::pmr::memory_resource* memory) {
  return {head > 0 ? 1U : 0U, {Cut::Kind::head, 0, head}, memory};
}

/// Ordinary stretches from step `first` until they reach step `last`. Returns where they end.
std::size_t add_ordinary(Cuts& cuts, std::size_t first, std::size_t last, std::size_t spacing) {
  for (; first < last; first += spacing) cuts.push_back({Cut::Kind::ordinary, first, spacing});
  return first;
}

}  // namespace

Cuts cuts_for(const SequenceKind& kind, std::size_t sequences, std::size_t length, std::size_t head,
              const Accuracy& accuracy) {
  const bool possible = !kind.observed && !kind.whole_prior &&
                        kind.states <= kernel::largest_in_lanes && head + 1 < length;
  if (!possible || accuracy.stretch_steps == 0) return {};
  const std::size_t moves = length - 1 - head;
  const std::size_t later = steps_for_later(kind.states, kind.scalars);
  const bool lanes_are_full = kind.fits_lanes() && (accuracy.in_batch || sequences > 4);
  const std::size_t shortest =
      lanes_are_full ? long_sequence : shortest_to_cut(kind.states) + later;
  if (!accuracy.stretch_steps && moves < shortest) return {};
  const std::size_t to_fill =
      kernel::most_lanes / std::gcd<std::size_t>(sequences, kernel::most_lanes);
  const std::size_t count = to_fill * divided_up(moves, to_fill * longest_spacing(kind));
  Cuts cuts = with_head(head, accuracy.memory);
  cuts.reserve(count + 1);
  add_ordinary(cuts, head, length - 1, accuracy.stretch_steps.value_or(divided_up(moves, count)));
  return cuts;
}

Cuts settled_cuts(const SequenceKind& kind, std::size_t length, std::size_t head,
                  std::span<const Span> spans, std::size_t transient,
                  std::pmr::memory_resource* memory) {
  constexpr std::size_t least_spacing = 8;
  const std::size_t before_end = kind.forward_only ? 0 : transient;
  // The transients of a sequence with no gap fill the lanes once.
  const std::size_t spacing = std::clamp(divided_up(transient + before_end, kernel::most_lanes),
                                         least_spacing, longest_spacing(kind));
  Cuts cuts = with_head(head, memory);
  std::size_t at = head;
  std::size_t settled = 0;
  for (const Span& span : spans) {
    const std::size_t wanted = std::max(span.first, at) + transient;
    const std::size_t first = at + divided_up(wanted - at, spacing) * spacing;
    const std::size_t tail = divided_up(before_end, spacing) * spacing;
    if (first + spacing + tail > span.last) continue;
    add_ordinary(cuts, at, first, spacing);
    at = span.last - tail;
    cuts.push_back({Cut::Kind::settled, first, at - first});
    settled += at - first;
  }
  add_ordinary(cuts, at, length - 1, spacing);
  if (4 * settled < length) cuts.clear();
  return cuts;
}

}  // namespace twofilter::detail
