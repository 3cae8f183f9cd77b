// Runs the stretches in which both filters of a constant model have settled. Only their means are
// left to carry, in one lane. Each takes and gives the same boundary values as any other stretch.
#pragma once

#include <memory>

#include "execution/joins.hpp"

namespace twofilter::detail {

class SettledStretches {
 public:
  /// From record 1 of the job. Null if the filters do not settle within so many steps.
  static std::unique_ptr<SettledStretches> of(const kernel::Job& job, std::size_t most_steps);

  virtual ~SettledStretches() = default;
  /// As in a SteadyState.
  [[nodiscard]] virtual std::size_t transient() const = 0;
  /// Takes the mean of the `start`, and sets its factor and the `forward_end`.
  virtual kernel::Report filter(const kernel::Job& job, bool smoothing, StretchValues own) = 0;
  /// For the stretches that were filtered, from the last to the first. It takes the piece of the
  /// `next`, and sets the rest of its own values. Returns its rounding error.
  virtual double smooth(const kernel::Job& job, StretchValues own, StretchValues next) = 0;
};

}  // namespace twofilter::detail
