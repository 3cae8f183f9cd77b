// What passes between the stretches of one sequence: "Stretches" in docs/method.md. It takes their
// pieces and gives each its two boundary values. Afterwards it compares those with what the
// neighbours found by themselves.
#pragma once

#include <memory_resource>
#include <span>
#include <vector>

#include "execution/sequences.hpp"

namespace twofilter::detail {

/// The numbers of one stretch, each laid out as one lane of a record of job.hpp.
struct StretchValues {
  std::span<double> piece;           ///< after the joins, its misfit is of all later steps too
  std::span<double> start;           ///< the forward estimate at its first step, with its factor
  std::span<double> forward_end;     ///< and that at its last, by its own filter
  std::span<double> smoothed_start;  ///< with the covariance
  std::span<double> smoothed_end;

  /// Scalar j of what the piece's measurements say of the state at its first step: entry i of its
  /// row, or for i = states, minus its value. Its noise is 1.
  [[nodiscard]] double information(const kernel::Layout& layout, int j, int i) const {
    return i < j ? 0 : misfit(layout)[i * (i + 1) / 2 + j];
  }
  [[nodiscard]] std::span<double> misfit(const kernel::Layout& layout) const {
    return piece.last(layout.triangle() + layout.states + 1);
  }
};

class Joins {
 public:
  Joins(const SequenceKind& kind, std::size_t stretches, std::pmr::memory_resource* memory);

  [[nodiscard]] StretchValues operator[](std::size_t stretch);

  /// Gives each stretch after `first`, up to `last`, its `start`. The first has its own, or a piece
  /// that does not depend on it.
  void carry_forward(std::size_t first, std::size_t last);
  /// Adds what the piece of `last` says to those before it, back to `first`.
  void carry_back(std::size_t first, std::size_t last);

  /// By how many deviations two stretches that meet disagree on the step that they share, beyond
  /// the rounding of values that lie `value_size` deviations from zero.
  [[nodiscard]] double disagreement(std::size_t earlier, std::size_t later, double value_size);

 private:
  kernel::Layout layout_;
  const double* least_variances_;
  std::size_t size_;
  std::pmr::vector<double> values_;
};

}  // namespace twofilter::detail
