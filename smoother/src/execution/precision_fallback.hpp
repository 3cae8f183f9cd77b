// The order in which kernels are tried: the fastest that applies, and then ever more precise ones
// on whatever is not yet within the tolerance. It takes a way to run sequences of one kind, none
// with exact measurements, and gives their outcomes.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "execution/outcome.hpp"

namespace twofilter::detail {

/// What some sequences have in common.
struct SequenceKind {
  int states;
  int diffuse = 0;
  bool observed = false;
  /// If more than 1, they come in sets of so many that differ only in their values. A set then
  /// takes one lane, and the outcome of its first sequence stands for all.
  int sharing = 1;

  /// Whether a fixed-size kernel can take them.
  [[nodiscard]] bool fits_lanes() const;
};

using Outcomes = std::pmr::vector<Outcome>;

/// Runs the kernel on the sequences with these numbers, one in each lane. A kernel with several
/// runs also takes those that follow each.
using Runner =
    std::function<void(const kernel::Kernel& kernel, kernel::BackwardPass pass,
                       std::span<const std::size_t> sequences, kernel::Reports& reports)>;

/// For each sequence, the first attempt that was accurate, or else the last.
Outcomes run_until_accurate(std::size_t count, const SequenceKind& kind, const Accuracy& accuracy,
                            const Runner& run);

}  // namespace twofilter::detail
