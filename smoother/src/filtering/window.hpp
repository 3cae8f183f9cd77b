// The steps of a stream that have not matured yet, for one independent block of its states.
#pragma once

#include <cstddef>
#include <memory>

#include "execution/kernels.hpp"

namespace twofilter::detail {

class Archive;

/// Where an estimate of the block goes: its covariance's columns are `stride` apart.
struct EstimateTarget {
  double* mean;
  double* covariance;
  std::size_t stride;
};

/// Steps are numbered from the oldest that is still held.
class Window {
 public:
  /// With `exact`, measurements may have no noise. No window allocates once it is warm, unless it
  /// has dozens of states.
  static std::unique_ptr<Window> make(int states, kernel::Precision precision, bool exact);

  virtual ~Window() = default;
  [[nodiscard]] virtual std::unique_ptr<Window> clone() const = 0;

  /// Takes a kernel's input record, with its noise factored. Returns the squares of its
  /// standardised innovations. Throws kernel::Contradiction, or MethodError if the numbers
  /// overflow, and has then changed nothing.
  virtual double append(const double* record, int scalars) = 0;
  virtual void truncate(std::size_t size) = 0;
  virtual void pop_front() = 0;

  /// After so many of the steps that are held.
  virtual void filtered(std::size_t steps, const EstimateTarget& to) const = 0;
  /// After all, with the lower triangular factor, row by row, in place of the covariance.
  virtual void filtered_factor(const EstimateTarget& to) const = 0;
  [[nodiscard]] virtual double log_likelihood() const = 0;
  /// Given all steps so far. Throws MethodError if that would lose digits.
  virtual void smoothed(std::size_t step, const EstimateTarget& to) = 0;

  /// Saves or restores what came before the steps that are held. Those are then appended again,
  /// each followed by `restore_pivot`, so that later results round as they would have.
  virtual void for_each_part(Archive& visit) = 0;
  /// For a later `restore_pivot` with no saving in between.
  virtual void keep_pivot() = 0;
  virtual void restore_pivot() = 0;
};

}  // namespace twofilter::detail
