// The one orthogonal factorisation that every recursion of the library is made of.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "small/lapack.hpp"
#include "small/matrix.hpp"

namespace twofilter::small {

/// The Householder reflections Theta' that turn [lower, b] into [lower+, 0], so that
/// lower+ lower+' = lower lower' + b b'. Any rank will do: Theta is orthogonal regardless.
template <class V, class N, class M>
class Reflections {
 public:
  /// Replaces `lower`, whose diagonal must not be negative, by lower+, whose diagonal is not.
  Reflections(Lower<V, N>& lower, Matrix<V, N, M> b)
      : vectors_(std::move(b)), scalars_(lower.rows(), Fixed<3>()) {
    if constexpr (lapack::takes<V, N, M>) {
      if (large()) {
        blocked_ = lapack::triangularise(size(), vectors_.columns(), lower.data(), vectors_.data());
        return;
      }
    }
    for_each_index(size(), [&](int i) {
      // A row of zeros needs no reflection. Giving it a pivot of 1 makes one that does nothing.
      const V square = lower(i, i) * lower(i, i) + row_square(vectors_, i);
      const auto empty = square <= V(negligible);
      const V pivot = select(empty, V(1.0), lower(i, i));
      const V safe_square = select(empty, V(1.0), square);
      const V norm = sqrt(safe_square);
      scalars_(i, 0) = pivot;
      scalars_(i, 1) = norm;
      scalars_(i, 2) = V(1.0) / (safe_square + norm * pivot);
      lower(i, i) = zero_if(empty, norm);
      for (int j = i + 1; j < size(); ++j) reflect(i, lower(j, i), vectors_, j);
    });
  }

  /// [left, right] becomes [left, right] Theta'. With `FromIdentity`, it is known to be [I, 0].
  template <bool FromIdentity = false, class R>
  void apply(Matrix<V, R, N>& left, Matrix<V, R, M>& right) const {
    if constexpr (lapack::takes<V, N, M>) {
      if (large()) {
        lapack::reflect(size(), vectors_.columns(), vectors_.data(), blocked_, left.rows(),
                        left.data(), right.data());
        return;
      }
    }
    for_each_index(size(), [&](int i) {
      for (int j = 0; j < (FromIdentity ? i + 1 : int{left.rows()}); ++j)
        reflect(i, left(j, i), right, j);
    });
  }

 private:
  [[nodiscard]] N size() const { return vectors_.rows(); }
  [[nodiscard]] bool large() const { return size() >= lapack::smallest; }

  /// Reflection i, applied to the row made of `head` and row j of `tails`.
  template <class Tails>
  void reflect(int i, V& head, Tails& tails, int j) const {
    const V pivot = scalars_(i, 0);
    const V norm = scalars_(i, 1);
    const V scale = scalars_(i, 2);
    V dot = head * pivot;
    for (int k = 0; k < vectors_.columns(); ++k) dot += tails(j, k) * vectors_(i, k);
    const V along = (dot + head * norm) * scale;
    for (int k = 0; k < vectors_.columns(); ++k) tails(j, k) -= along * vectors_(i, k);
    head = dot * (scale * (norm + pivot));
  }

  struct Unused {};

  Matrix<V, N, M> vectors_;
  Matrix<V, N, Fixed<3>> scalars_;
  [[no_unique_address]] std::conditional_t<lapack::takes<V, N, M>, std::vector<double>, Unused>
      blocked_{};
};

/// A triangular factor of rows rows', whose last columns may be a lower triangle.
/// Gram-Schmidt is Householder with pivots of zero, and as accurate. It gives no Theta, but
/// its rows need not wait for each other's square roots.
template <bool EndsInTriangle, class V, class N, class M>
Lower<V, N> gram_schmidt(Matrix<V, N, M> rows) {
  const N n = rows.rows();
  Lower<V, N> lower(n, n);
  if constexpr (lapack::takes<V, N, M>) {
    if (n >= lapack::smallest) {
      lapack::triangularise(n, rows.columns(), lower.data(), rows.data());
      return lower;
    }
  }
  for_each_index(n, [&](int i) {
    const int end = EndsInTriangle ? rows.columns() - n + i + 1 : int{rows.columns()};
    const auto dot_with = [&](int j) {
      std::array<V, 2> sums{V(0.0), V(0.0)};  // two short chains finish sooner than one long one
      for (int k = 0; k < end; ++k) sums[k % 2] += rows(j, k) * rows(i, k);
      return sums[0] + sums[1];
    };
    const V square = dot_with(i);
    const auto empty = square <= V(negligible);
    const V inverse = zero_if(empty, V(1.0) / square);
    lower(i, i) = zero_if(empty, sqrt(square));
    for (int j = i + 1; j < n; ++j) {
      const V along = dot_with(j) * inverse;
      for (int k = 0; k < end; ++k) rows(j, k) -= along * rows(i, k);
      lower(j, i) = along * lower(i, i);
    }
  });
  return lower;
}

/// A triangular factor of lower lower' + b b'.
template <class V, class N, class M>
Lower<V, N> triangularised(Lower<V, N> lower, Matrix<V, N, M> b) {
  if constexpr (is_fixed<N>) {
    return gram_schmidt<true>(side_by_side(b, dense(lower)));
  } else {
    const Reflections<V, N, M> unused(lower, std::move(b));
    return lower;
  }
}

/// A triangular factor of b b'.
template <class V, class N, class M>
Lower<V, N> triangularised(Matrix<V, N, M> b) {
  return gram_schmidt<false>(std::move(b));
}

}  // namespace twofilter::small
