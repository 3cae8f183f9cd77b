// Runs models of matrices through the kernels. It checks each against its measurements, splits it
// into independent blocks, and lets the blocks of all tasks share the SIMD lanes. Estimates go
// where the task says, and an error stays with its task.
#pragma once

#include <exception>
#include <span>

#include "execution/outcome.hpp"
#include "linear/details.hpp"
#include "linear/result_sizes.hpp"

namespace twofilter::detail {

/// One model with its data, and what became of it.
struct Task {
  const Model* model;
  const arma::mat* measurements;
  /// Where the smoothed estimates go. Without it, only the forward filter runs.
  Estimates* smoothed = nullptr;
  bool covariance = true;
  /// With one, the model runs as a single block.
  kernel::Observer observer{};
  /// If set, kernels with lanes give these, except in the `head_steps`. Where they cannot, the
  /// task fails with a MethodError. It must run alone.
  const Details* details = nullptr;
  /// The smoothed estimates are only of so many leading states.
  arma::uword most_states = ARMA_MAX_UWORD;

  Outcome outcome{};
  std::exception_ptr error{};
};

/// A task that fails keeps its error, and spoils no other. All or none must have `smoothed`.
void estimate_all(std::span<Task> tasks, const Accuracy& accuracy);

/// One task, whose error is thrown.
Outcome estimate(Task task, const Accuracy& accuracy);

/// One task with all its details. Nothing, where the kernels with lanes cannot give them.
std::optional<Outcome> estimate_details(Task task, Accuracy accuracy);

}  // namespace twofilter::detail
