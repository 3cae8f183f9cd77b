// The triangular factors of a checked process noise, step by step, without pivoting where that is
// harmless.
#pragma once

#include "model/covariance.hpp"
#include "model/entries.hpp"
#include "small/cholesky.hpp"

namespace twofilter::detail {

/// Of some states, whose noise is independent of the others'. It refers to the noise.
class StepFactors {
 public:
  StepFactors(const Noise& noise, arma::uvec states) : noise_(noise), states_(std::move(states)) {}

  /// n is the number of those states. Throws ModelError for a covariance that is none.
  template <class N>
  [[nodiscard]] small::Lower<double, N> at(N n, std::size_t step) {
    constexpr double harmless = 1e4;  // beyond this, only pivoting tells the rank
    small::Lower<double, N> result(n, n);
    if (noise_.varies() && !noise_.is_factor()) {
      for_each_entry(result, [&](int i, int j) {
        result(i, j) = entry_of(noise_, states_[i], states_[j], step);
      });
      small::Cholesky<double, N> quick = cholesky(result);
      if (quick.cancellation <= harmless) return std::move(quick.factor);
    }
    if (noise_.varies() || whole_.is_empty())
      whole_ = triangular_factor(noise_, step, "transition.noise");
    for_each_entry(result, [&](int i, int j) { result(i, j) = whole_.at(states_[i], states_[j]); });
    return result;
  }

 private:
  const Noise& noise_;
  arma::uvec states_;
  arma::mat whole_;
};

}  // namespace twofilter::detail
