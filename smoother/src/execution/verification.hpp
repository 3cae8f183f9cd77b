// With exact measurements, no estimate of the rounding error is trusted by itself. A result stands
// only if a second run, in the other form or in another precision, agrees with it.
#pragma once

#include <armadillo>
#include <functional>

#include "execution/outcome.hpp"
#include "recursions/observer.hpp"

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
};

/// Keeps the estimates of the filters, and shows everything to the next observer if there is one.
class FilterDigester final : public kernel::Observer {
 public:
  FilterDigester(std::size_t steps, Digest& into, kernel::Observer* next)
      : steps_(steps), into_(into), next_(next) {}

  void predicted(std::size_t step, const kernel::Moments& estimate) override;
  void filtered(std::size_t step, const kernel::Moments& estimate,
                const std::optional<kernel::Roots>& roots) override;
  void smoothed(std::size_t step, const kernel::Moments& estimate) override;
  void backward(std::size_t step, const kernel::Moments& estimate, const kernel::Roots& roots,
                const kernel::Plain& cross_covariance) override;

 private:
  void keep(Marginals& into, std::size_t step, const kernel::Moments& estimate) const;

  std::size_t steps_;
  Digest& into_;
  kernel::Observer* next_;
};

/// Runs one sequence. With `deliver`, the results also go where the caller wants them.
using DigestRunner =
    std::function<Digest(const kernel::Kernel& kernel, kernel::BackwardPass pass, bool deliver)>;

/// The first result that is verified, which is then the last that was delivered. Otherwise the
/// outcome has a fault of the data, or a loss beyond the tolerance.
Outcome run_until_verified(const arma::vec& typical_deviations, std::size_t steps,
                           const Accuracy& accuracy, const DigestRunner& run);

}  // namespace twofilter::detail
