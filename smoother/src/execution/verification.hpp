// Where exact measurements may repeat each other, no estimate of the rounding error is trusted by
// itself. A result stands only if a second run, in the other form or in another precision, agrees
// with it.
#pragma once

#include "execution/outcome.hpp"

namespace twofilter::detail {

/// Estimates without their covariances, one column to a step.
struct Marginals {
  arma::mat means{};
  arma::mat variances{};
};

/// What two runs are compared by. What is not wanted is empty.
struct Digest {
  kernel::Report report{};
  Marginals smoothed{};
  Marginals forward{};
  Marginals backward{};

  /// Keeps the estimate if it is one of a filter.
  void keep(const kernel::Moments& shown, std::size_t steps);
};

/// Of the log-likelihood, per step. It is infinite if they disagree on what is a repeat.
double likelihood_difference(const kernel::Report& a, const kernel::Report& b, std::size_t steps);

/// Runs one sequence. With `deliver`, the results also go where the caller wants them.
using DigestRunner =
    std::function<Digest(const kernel::Kernel& kernel, kernel::BackwardPass pass, bool deliver)>;

/// The first result that is verified, which is then the last that was delivered. Otherwise the
/// outcome has a fault of the data, or a rounding error beyond the tolerance.
Outcome run_until_verified(const arma::vec& typical_deviations, std::size_t steps,
                           std::size_t components, const Accuracy& accuracy,
                           const DigestRunner& run);

}  // namespace twofilter::detail
