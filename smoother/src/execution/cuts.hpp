// Where a sequence is cut into stretches. That depends on its sizes, and never on the threads or
// the processor.
#pragma once

#include <optional>

#include "execution/sequences.hpp"

namespace twofilter::detail {

/// Stretches of equal length that cover a sequence from step `first` on. The last may be shorter.
struct Cuts {
  std::size_t first;
  std::size_t spacing;
  std::size_t count;

  [[nodiscard]] Stretch stretch(std::size_t sequence, std::size_t number) const {
    return {sequence, first + number * spacing, spacing + 1};
  }
};

/// For so many sequences of this length that share the lanes. Nothing, if they run better whole.
std::optional<Cuts> cuts_for(const SequenceKind& kind, std::size_t sequences, std::size_t length,
                             std::size_t first, const Accuracy& accuracy);

/// How many steps it takes to tell the last step of a stretch what comes after it.
constexpr std::size_t steps_for_later(int states, int scalars) {
  return (states + scalars - 1) / scalars;
}

}  // namespace twofilter::detail
