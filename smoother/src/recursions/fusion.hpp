// Fusion of the forward estimate (zf, Sf), the backward estimate (zb, Sb) and the prior (0, I) of
// the standardised state. The errors of the first two have cross-covariance Pf Pb (11), whence
//
//   inv(Ps) = inv(Pf) + inv(Pb) - I        zs = zf + Ps (inv(Pb) (zb - zf) + zf)           (12)
#pragma once

#include "recursions/kalman.hpp"
#include "small/cholesky.hpp"
#include "small/svd.hpp"

namespace twofilter::kernel {

/// (11) in x: L Pf Pb L'.
template <class V, class N>
Square<V, N> cross_covariance(const Lower<V, N>& prior, const Lower<V, N>& forward_factor,
                              const Lower<V, N>& backward_factor) {
  return times_transposed(times_transposed(prior * forward_factor, forward_factor),
                          times_transposed(prior * backward_factor, backward_factor));
}

template <class V, class N, class C>
struct FusionInput {
  const Lower<V, N>& prior;             ///< L, where x = mu + L z
  const Matrix<V, C, N>& forward_mean;  ///< of x
  const Matrix<V, C, N>& forward_z;
  const Lower<V, N>& forward_factor;
  const Matrix<V, C, N>& gap;  ///< zb - zf
  const Lower<V, N>& backward_factor;
};

/// A pivot also inherits what those before it have lost. This is the worst such sum, in units of
/// rounding.
template <class V, class N>
[[gnu::noinline]] V inherited_cancellation(Lower<V, N> factor) {
  Lower<V, N> sizes(factor.rows(), factor.rows());
  for (int i = 0; i < sizes.rows(); ++i) sizes(i, i) = sqrt(row_square(factor, i));
  const Row<V, N> sums = variances(solve(factor, sizes));
  V worst = 1.0;
  for (int i = 0; i < sizes.rows(); ++i) worst = max(worst, sums(0, i));
  return worst;
}

/// (13): X = Sb \ Sf, U U' = I + X'X - Sf'Sf, Ss = Sf inv(U'). Needs Sb to be well conditioned.
template <class V, class N, class C>
Fused<V, N, C, false> fuse_by_cholesky(const FusionInput<V, N, C>& in) {
  const Lower<V, N>& sf = in.forward_factor;
  const Lower<V, N> x = solve(in.backward_factor, sf);
  const auto [u, inverses, of_one_pivot] =
      cholesky(small::identity<Lower<V, N>>(sf.rows()) - column_gram(sf) + column_gram(x));
  const Matrix<V, C, N> pull =
      transposed(solve(in.backward_factor, transposed(in.gap))) * x + in.forward_z * sf;
  const Square<V, N> spread = solve(u, inverses, transposed(in.prior * sf));  // (L Ss)'

  const Matrix<V, C, N> shift = transposed(solve(u, inverses, transposed(pull)));  // in deviations

  // What cancels in U is lost from the shift too, however many deviations that is.
  constexpr double slight = 1e3;
  V cancellation = of_one_pivot;
  if (!all(of_one_pivot <= V(slight))) [[unlikely]]
    cancellation = select(of_one_pivot <= V(slight), of_one_pivot, inherited_cancellation(u));
  V amplification = cancellation;
  const V lost = cancellation - V(1.0);
  for_each_entry(shift, [&](int i, int j) { amplification += lost * abs(shift(i, j)); });
  for (int i = 0; i < u.rows(); ++i) {  // no pivot is below 1, unless all digits are gone
    amplification = select(u(i, i) > V(0.5), amplification, V(HUGE_VAL));
  }
  return {in.forward_mean + shift * spread, transposed(spread), amplification};
}

/// (14): each singular direction u of Sb, with value s, is a scalar measurement of the forward
/// estimate, u'zb = (1 - s^2) u'z + s sqrt(1 - s^2) noise. Any Sb will do.
template <class V>
Fused<V, int, int, false> fuse_by_svd(const FusionInput<V, int, int>& in, double least) {
  const int n = in.prior.rows();
  const auto [directions, squares] = left_svd(in.backward_factor);
  Lower<V, int> factor = in.forward_factor;
  Matrix<V, int, int> shift(in.gap.rows(), n);
  for (int i = 0; i < n; ++i) {
    const Row<V, int> u = row(directions, i);
    const V left = squares(0, i);
    const V explained = max(1 - left, V(small::epsilon<V>));
    const Scalar<V, int, int> scalar{
        u * explained, times_transposed(in.gap + in.forward_z * left, u), left * explained};
    if (!tells_nothing(factor, scalar, least)) update(factor, shift, scalar);
  }
  return {in.forward_mean + times_transposed(shift, in.prior), dense(in.prior * factor), V(1.0)};
}

/// A kernel with lanes reports what the fast way loses. A general one then takes the safe way.
/// With exact measurements both filters may know the same thing, and `least` is above 0: see
/// `tells_nothing`.
template <class V, class N, class C>
Fused<V, N, C, false> fuse(const FusionInput<V, N, C>& in, [[maybe_unused]] double least) {
  if constexpr (is_general<V, N>) {
    if (least > 0) return fuse_by_svd(in, least);
  }
  Fused<V, N, C, false> fused = fuse_by_cholesky(in);
  if constexpr (is_general<V, N>) {
    constexpr double harmless = 1e3;  // three digits
    if (!(fused.amplification <= harmless)) return fuse_by_svd(in, 0);
  }
  return fused;
}

}  // namespace twofilter::kernel
