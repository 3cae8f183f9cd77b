// How far the shared gains can put a track's means from a kernel's. Both are linear in the
// measurements, so this is measured once, on made-up tracks, and scaled to the size of each real
// one.
#pragma once

#include <optional>

#include "batch/gains.hpp"

namespace twofilter::detail {

class GainsError {
 public:
  /// `covariance` is the smoothed one. Nothing if a kernel cannot smooth the made-up tracks.
  static std::optional<GainsError> of(const Gains& gains, const Model& model,
                                      const arma::cube& covariance);

  /// Whether the gains serve a track of this size.
  [[nodiscard]] bool allows(const TrackSize& size, double tolerance) const;

 private:
  // In posterior deviations.
  double without_data_ = 0;
  TrackSize per_size_{};
  /// Of the means without data, which the prior mean and the offsets decide.
  double model_size_ = 0;
};

}  // namespace twofilter::detail
