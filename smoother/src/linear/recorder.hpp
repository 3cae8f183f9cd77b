// Keeps what a kernel shows of its two filters, as the estimates that users ask for.
#pragma once

#include <vector>

#include "recursions/observer.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// One filter's estimates of the standardised state, step by step.
struct FilterRoots {
  std::vector<kernel::Roots> steps;
  bool exact = false;  ///< whether a measurement has no noise
};

/// Where to keep each thing; null if it is not wanted.
struct Recording {
  Estimates* innovations = nullptr;
  Estimates* forward = nullptr;
  Estimates* backward = nullptr;
  arma::cube* cross_covariance = nullptr;
  FilterRoots* forward_roots = nullptr;
  FilterRoots* backward_roots = nullptr;
};

class Recorder final : public kernel::Observer {
 public:
  Recorder(const Model& model, const arma::mat& measurements, const Recording& into)
      : model_(model), measurements_(measurements), into_(into) {}

  void predicted(std::size_t step, const kernel::Moments& estimate) override;
  void filtered(std::size_t step, const kernel::Moments& estimate,
                const std::optional<kernel::Roots>& roots) override;
  void backward(std::size_t step, const kernel::Moments& estimate, const kernel::Roots& roots,
                const kernel::Plain& cross_covariance) override;

 private:
  void keep(Estimates& into, std::size_t step, const arma::vec& mean,
            const arma::mat& covariance) const;
  void keep(FilterRoots& into, std::size_t step, const kernel::Roots& roots) const;

  const Model& model_;
  const arma::mat& measurements_;
  Recording into_;
};

/// Throws MethodError if a state is diffuse.
void require_backward_model(const Model& model);

}  // namespace twofilter::detail
