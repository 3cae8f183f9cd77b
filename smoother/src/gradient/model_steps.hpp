// A checked model and its measurements, as the passes of the gradient read them, and the sums that
// they write.
#pragma once

#include "linear/blocks.hpp"
#include "small/matrix.hpp"
#include "system/interruption.hpp"
#include "twofilter/gradient.hpp"

namespace twofilter::detail {

/// Asking takes as long as a small step.
inline void check_interruption_at(std::size_t step) {
  constexpr std::size_t steps_between = 64;
  if (step % steps_between == 0) check_interruption();
}

/// The numbers of step k, column by column, of an array that may have one entry for all steps.
template <class Cube>
auto* entries_at(Cube& values, std::size_t k) {
  return values.memptr() + (values.n_slices > 1 ? k * values.n_elem_slice : 0);
}

template <class Mat>
auto* column_at(Mat& values, std::size_t k) {
  return values.memptr() + (values.n_cols > 1 ? k * values.n_rows : 0);
}

template <class V, class N>
small::Square<V, N> square_from(const double* entries, N n) {
  small::Square<V, N> result(n, n);
  for_each_entry(result, [&](int i, int j) { result(i, j) = entries[i + j * n]; });
  return result;
}

/// As a covariance, whichever way it was given.
template <class V, class N>
small::Square<V, N> covariance_from(const Noise& noise, std::size_t k, N n) {
  const arma::cube& given = noise.given().values();
  const double* entries = entries_at(given, k);
  small::Square<V, N> result(n, n);
  for (int j = 0; j < n; ++j) {
    for (int i = j; i < n; ++i) {
      V sum = noise.is_factor() ? 0 : entries[i + j * n];
      for (arma::uword c = 0; noise.is_factor() && c < given.n_cols; ++c)
        sum += V(entries[i + c * n]) * V(entries[j + c * n]);
      result(i, j) = result(j, i) = sum;
    }
  }
  return result;
}

struct GradientProblem {
  const Model& model;
  const arma::mat& measurements;
  /// The prior, in which a diffuse state has a proper variance beside its flat one.
  arma::mat covariance;
  arma::uvec diffuse;
  /// The whole model.
  const Block& block;
  /// An exact measurement repeats others if its innovation has no more than this share of the
  /// widest variance so far.
  double repeat_share;

  /// Whether the scalars are other than the components. They are those of the smoother, whose order
  /// decides which of them count as repeats.
  [[nodiscard]] bool has_maps() const { return block.correlated || block.exact; }
  [[nodiscard]] std::size_t steps() const { return measurements.n_cols; }
  [[nodiscard]] int components() const { return static_cast<int>(measurements.n_rows); }
};

struct GradientAttempt {
  /// Its log-likelihood is that of these passes.
  Gradient gradient;
  /// An estimate, relative to the size of the gradient's terms.
  double rounding_error = 0;
};

/// In doubles, which have kernels of fixed size for few states, or with more digits.
GradientAttempt gradient_in_doubles(const GradientProblem& problem);
template <class V>
GradientAttempt precise_gradient(const GradientProblem& problem);

}  // namespace twofilter::detail
