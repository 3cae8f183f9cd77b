// The steps of a stream that have not matured yet, for one independent block of its states.
#pragma once

#include <cstddef>
#include <memory>

#include "execution/kernels.hpp"

namespace twofilter::detail {

/// Where an estimate of the block goes: its covariance's columns are `stride` apart.
struct Destination {
  double* mean;
  double* covariance;
  std::size_t stride;
};

/// Steps are numbered from the oldest that is still held.
class Window {
 public:
  /// With `exact`, measurements may have no noise. Small blocks in normal precision never allocate
  /// once they are warm.
  static std::unique_ptr<Window> make(int states, kernel::Precision precision, bool exact);

  virtual ~Window() = default;
  [[nodiscard]] virtual std::unique_ptr<Window> clone() const = 0;

  /// Takes a kernel's input record, with its noise factored. Throws kernel::Contradiction, or
  /// MethodError if the numbers overflow, and has then changed nothing.
  virtual void append(const double* record, int scalars) = 0;
  virtual void truncate(std::size_t size) = 0;
  virtual void pop_front() = 0;

  /// Of the newest step, even if it has matured.
  virtual void filtered(const Destination& to) const = 0;
  [[nodiscard]] virtual double log_likelihood() const = 0;
  /// Given all steps so far. Throws MethodError if that would lose digits.
  virtual void smoothed(std::size_t step, const Destination& to) = 0;
};

}  // namespace twofilter::detail
