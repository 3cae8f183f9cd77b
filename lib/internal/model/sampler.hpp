// Draws paths and measurements from a model, with its covariances factored once.
#pragma once

#include <vector>

#include "model/draws.hpp"
#include "twofilter/model.hpp"

namespace twofilter::detail {

class Sampler {
 public:
  /// A diffuse state starts at its mean. Throws ModelError.
  Sampler(Model model, std::size_t steps);

  [[nodiscard]] std::size_t components() const { return model_.measurement.matrix.values().n_rows; }
  /// The first state less its mean, and then the noise that leads into each further step.
  [[nodiscard]] arma::mat process_noise(Draws& draws) const;
  [[nodiscard]] arma::mat path(Draws& draws) const;
  /// What would be measured of the path without noise, and a draw of that noise.
  [[nodiscard]] arma::mat seen(const arma::mat& path) const;
  [[nodiscard]] arma::mat measurement_noise(Draws& draws) const;

 private:
  Model model_;
  std::size_t steps_;
  arma::mat start_;
  Matrices process_;
  Matrices sensor_;
};

}  // namespace twofilter::detail
