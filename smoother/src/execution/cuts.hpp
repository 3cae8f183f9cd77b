// Where a sequence is cut into stretches. That depends on its sizes, its gaps and how soon it
// settles, and never on the threads or the processor.
#pragma once

#include <vector>

#include "execution/sequences.hpp"

namespace twofilter::detail {

/// One stretch of a sequence, which may end before it does.
struct Cut {
  enum class Kind {
    head,  ///< determines the diffuse states or narrows the prior, in a job of its own
    ordinary,
    settled,
  };

  Kind kind;
  std::size_t first;
  std::size_t moves;

  [[nodiscard]] Stretch of(std::size_t sequence) const { return {sequence, first, moves + 1}; }
};

/// They cover a sequence in order, and the ordinary ones are of equal length. There are none if it
/// runs better whole.
using Cuts = std::pmr::vector<Cut>;

/// For so many sequences of this length that share the lanes, with a head of so many moves.
Cuts cuts_for(const SequenceKind& kind, std::size_t sequences, std::size_t length, std::size_t head,
              const Accuracy& accuracy);

/// For one whose filters have settled so many steps within each of these spans. There are none
/// unless that covers much of it.
Cuts settled_cuts(const SequenceKind& kind, std::size_t length, std::size_t head,
                  std::span<const Span> spans, std::size_t transient,
                  std::pmr::memory_resource* memory);

/// How many steps it takes to tell the last step of a stretch what comes after it.
constexpr std::size_t steps_for_later(int states, int scalars) {
  return (states + scalars - 1) / scalars;
}

}  // namespace twofilter::detail
