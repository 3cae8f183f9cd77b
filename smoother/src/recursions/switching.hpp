// The two filters for one mode of a switching motion, equations (35) to (38) of docs/method.md.
// Going forward, the estimates of all modes are merged into one before each step. Going back, the
// fusions with the likelihoods of all modes are merged, and the forward estimate is divided out.
#pragma once

#include "recursions/likelihood_form.hpp"
#include "small/cholesky.hpp"
#include "small/svd.hpp"

namespace twofilter::kernel {

template <class V, class N>
struct Normal {
  Row<V, N> mean;
  Lower<V, N> factor;
};

/// exp(log_scale - |values - (x - reference) weights|^2 / 2)
template <class V, class N>
struct Likelihood {
  V log_scale;
  Row<V, N> reference;
  Square<V, N> weights;
  Row<V, N> values;
};

/// How scalars with unit noise have fitted a Gaussian.
template <class V>
struct Evidence {
  V squared_distance = 0.0;
  small::LogSum<V> variances{};

  template <class N>
  void add(const Innovation<V, N, One>& innovation) {
    const V standard = innovation.value(0, 0) * innovation.inverse_deviation;
    squared_distance += standard * standard;
    variances.add(innovation.variance);
  }

  /// Without the powers of 2 pi.
  [[nodiscard]] V log_density() const { return (variances.value() + squared_distance) * V(-0.5); }
};

/// (35): the Gaussian with the mean and the covariance of a mixture, whose shares sum to 1.
template <class V, class N, class Part, class Share>
Normal<V, N> merged(N n, int count, Part part, Share share) {
  const Row<V, N> reference = part(0).mean;  // so that equal means leave no rounding behind
  Row<V, N> shift(One(), n);
  for (int i = 1; i < count; ++i) shift += (part(i).mean - reference) * share(i);
  Lower<V, N> factor(n, n);
  for (int i = 0; i < count; ++i) {
    const auto [mean, own] = part(i);
    const V root = sqrt(share(i));
    const Matrix<V, N, One> gap = transposed(mean - reference - shift) * root;
    factor = i == 0 ? triangularised(own * root, gap)
                    : triangularised(factor, side_by_side(gap, dense(own * root)));
  }
  return {reference + shift, std::move(factor)};
}

/// (36): the forward estimate given one mode's likelihood, in the coordinates z of
/// x = mean + factor z.
template <class V, class N>
Normal<V, N> fused_pair(const Normal<V, N>& forward, const Likelihood<V, N>& later,
                        Evidence<V>& evidence) {
  const N n = forward.factor.rows();
  const Square<V, N> rows = transposed(later.weights) * forward.factor;
  const Matrix<V, N, One> misses =
      transposed(later.values - (forward.mean - later.reference) * later.weights);
  Normal<V, N> result{{One(), n}, small::identity<Lower<V, N>>(n)};
  for_each_index(n, [&](int i) {
    evidence.add(
        update<V, N, One>(result.factor, result.mean, {row(rows, i), row(misses, i), V(1.0)}));
  });
  return result;
}

/// values = rows z + unit noise, with how that fits a standard z.
template <class V, class N>
struct Quotient {
  Square<V, N> rows;
  Row<V, N> values;
  Evidence<V> evidence{};
  /// 0 where it does not hold.
  V holds = 1.0;
};

/// (37) where the fused covariance is below the forward one in every direction, with room for its
/// shift.
template <class V, class N>
Quotient<V, N> quotient_by_cholesky(const Normal<V, N>& fused, V most_distance) {
  constexpr double harmless = 1e6;
  const N n = fused.factor.rows();
  const auto unit = small::identity<Lower<V, N>>(n);
  const auto [explained, inverses, cancellation] = cholesky(unit - column_gram(fused.factor));
  const Lower<V, N> whiten = solve(fused.factor, unit);
  Quotient<V, N> result{
      transposed(explained) * whiten,
      transposed(solve(explained, inverses, transposed(times_transposed(fused.mean, whiten))))};
  const V distance = result.evidence.squared_distance =
      row_square(transposed(solve(explained, inverses, transposed(fused.mean * fused.factor))), 0) +
      row_square(fused.mean, 0);
  for (int i = 0; i < n; ++i) result.evidence.variances.add(whiten(i, i) * whiten(i, i));
  result.holds = zero_unless(both(cancellation <= V(harmless), distance <= most_distance), V(1.0));
  return result;
}

/// (37) along each singular direction. No likelihood can widen an estimate, or shift it without
/// narrowing it, so such a direction is narrowed just enough.
template <class V>
Quotient<V, int> quotient_by_svd(const Normal<V, int>& fused, V most_distance) {
  const int n = fused.factor.rows();
  const auto [directions, squares] = left_svd(fused.factor);
  const Row<V, int> shifts = times_transposed(fused.mean, directions);
  Quotient<V, int> result{{n, n}, {One(), n}};
  for (int i = 0; i < n; ++i) {
    const V shift = shifts(0, i);
    const V explained = max(1 - squares(0, i), shift * shift / most_distance);
    if (!(explained > small::negligible)) continue;
    const V left = explained > 1 - squares(0, i) ? 1 - explained : squares(0, i);
    const V scale = sqrt(explained / left);
    for (int j = 0; j < n; ++j) result.rows(i, j) = directions(i, j) * scale;
    result.values(0, i) = shift * scale / explained;
    result.evidence.variances.add(1 / left);
    result.evidence.squared_distance += shift * shift / explained;
  }
  return result;
}

/// The most that a quotient may surprise the forward estimate, given the mean of the squared
/// distances of the pairs. A single pair is always within it, so that equal modes lose nothing.
template <class V>
V most_quotient_distance(V mean_of_pairs) {
  return V(9.0) + V(2.0) * mean_of_pairs;
}

/// The quotient in x, scaled so that its mean under `forward` is 1.
template <class V, class N>
Likelihood<V, N> as_likelihood(const Quotient<V, N>& quotient, const Normal<V, N>& forward) {
  // Where the forward estimate has no variance, the likelihood is never asked for.
  constexpr double thinnest = 1e-10;
  const N n = forward.factor.rows();
  Row<V, N> inverses(One(), n);
  for_each_index(n, [&](int i) {
    const V pivot = max(forward.factor(i, i), V(thinnest) * sqrt(row_square(forward.factor, i)));
    inverses(0, i) = zero_unless(pivot * pivot > V(small::negligible), V(1.0) / pivot);
  });
  return {
      -quotient.evidence.log_density(), forward.mean,
      transposed(quotient.rows * solve(forward.factor, inverses, small::identity<Lower<V, N>>(n))),
      quotient.values};
}

/// (38): takes in `values` = rows x + unit noise.
template <class V, class N, class M>
void take_in(Likelihood<V, N>& later, const Matrix<V, M, N>& rows, const Row<V, M>& values) {
  const N n = later.weights.rows();
  Lower<V, N> weights(n, n);
  Row<V, N> kept(One(), n);
  const auto left_over =
      take_in(weights, kept, side_by_side(later.weights, transposed(rows)),
              side_by_side(later.values, values - times_transposed(later.reference, rows)));
  later.log_scale -= V(0.5) * row_square(left_over, 0);
  later.weights = dense(weights);
  later.values = std::move(kept);
}

/// (38): moves to the step before, and takes the likelihood about `reference` there.
template <class V, class N>
void step_back(Likelihood<V, N>& later, const Square<V, N>& transition, const Lower<V, N>& noise,
               const Row<V, N>& offset, const Row<V, N>& reference) {
  later.values -=
      (times_transposed(reference, transition) + offset - later.reference) * later.weights;
  const Lower<V, N> spent =
      remove_noise(later.weights, later.values, transposed(noise) * later.weights);
  small::LogSum<V> volume;
  for (int i = 0; i < spent.rows(); ++i) volume.add(spent(i, i));
  later.log_scale -= volume.value();
  later.weights = transposed(transition) * later.weights;
  later.reference = reference;
}

}  // namespace twofilter::kernel
