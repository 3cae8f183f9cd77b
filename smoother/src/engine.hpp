// Runs matrix models through the kernels: their independent blocks share the SIMD lanes.
#pragma once

#include <exception>
#include <span>

#include "ladder.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

/// One model with its data, and what became of it.
struct Task {
  const Model* model;
  const arma::mat* measurements;
  /// Where the smoothed estimates go. Without it, only the forward filter runs.
  Estimates* smoothed = nullptr;
  bool covariance = true;
  /// With one, the model runs as a single block.
  kernel::Observer* observer = nullptr;

  Outcome outcome{};
  std::exception_ptr error{};
};

/// A task that fails keeps its error, and spoils no other. All or none must have `smoothed`.
void estimate_all(std::span<Task> tasks, const Accuracy& accuracy);

/// One task, whose error is thrown.
Outcome estimate(Task task, const Accuracy& accuracy);

DataError contradiction(std::size_t step, std::size_t component, double size);
DataError undetermined(std::size_t state);

/// Sizes the estimates, in the memory that they have if that fits.
void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance);

/// Copies the outcome into the summary fields.
void summarise(const Outcome& outcome, Smoothed& result);

}  // namespace twofilter::detail
