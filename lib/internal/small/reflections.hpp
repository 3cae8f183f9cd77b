// The one orthogonal factorisation that every recursion of the library is made of.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "small/lapack.hpp"
#include "small/matrix.hpp"
#include "small/tiles.hpp"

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
    if constexpr (tiles::takes<V, N>) {
      tiles::for_each_tile<rows_at_once>(size(), [&](int first, auto rows) {
        reflect_rows(0, first, &lower(first, 0), &vectors_(first, 0), rows);
        for (int i = first; i < first + rows; ++i) {
          choose(i, lower(i, i));
          const auto reflect_rest = [&](int j, auto rest) {
            reflect_rows(i, i + 1, &lower(j, 0), &vectors_(j, 0), rest);
          };
          tiles::for_each_tile<rows_at_once>(first + rows, reflect_rest, i + 1);
        }
      });
    } else {
      for_each_index(size(), [&](int i) {
        choose(i, lower(i, i));
        for (int j = i + 1; j < size(); ++j) reflect(i, lower(j, i), vectors_, j);
      });
    }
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
    if constexpr (tiles::takes<V, N>) {
      tiles::for_each_tile<rows_at_once>(left.rows(), [&](int first, auto rows) {
        reflect_rows(FromIdentity ? first : 0, size(), &left(first, 0), &right(first, 0), rows);
      });
    } else {
      for_each_index(size(), [&](int i) {
        for (int j = 0; j < (FromIdentity ? i + 1 : int{left.rows()}); ++j)
          reflect(i, left(j, i), right, j);
      });
    }
  }

 private:
  [[nodiscard]] N size() const { return vectors_.rows(); }
  [[nodiscard]] bool large() const { return size() >= lapack::smallest; }

  static constexpr int rows_at_once = 6;

  /// Finds reflection i, which clears row i of the vectors into `diagonal`.
  void choose(int i, V& diagonal) {
    // A row of zeros needs no reflection. Giving it a pivot of 1 makes one that does nothing.
    const V square = diagonal * diagonal + row_square(vectors_, i);
    const auto empty = square <= V(negligible);
    const V pivot = select(empty, V(1.0), diagonal);
    const V safe_square = select(empty, V(1.0), square);
    const V norm = sqrt(safe_square);
    scalars_(i, 0) = pivot;
    scalars_(i, 1) = norm;
    scalars_(i, 2) = V(1.0) / (safe_square + norm * pivot);
    diagonal = zero_if(empty, norm);
  }

  /// Reflects the head of a row whose product with the row that chose reflection i is `dot`.
  /// Returns the multiple of vector i that its tail is to lose.
  V reflect_head(int i, V& head, V dot) const {
    const V norm = scalars_(i, 1);
    const V scale = scalars_(i, 2);
    const V along = (dot + head * norm) * scale;
    head = dot * (scale * (norm + scalars_(i, 0)));
    return along;
  }

  /// Reflection i, applied to the row made of `head` and row j of `tails`.
  template <class Tails>
  void reflect(int i, V& head, Tails& tails, int j) const {
    V dot = head * scalars_(i, 0);
    for (int k = 0; k < vectors_.columns(); ++k) dot += tails(j, k) * vectors_(i, k);
    const V along = reflect_head(i, head, dot);
    for (int k = 0; k < vectors_.columns(); ++k) tails(j, k) -= along * vectors_(i, k);
  }

  /// The reflections from `first` to before `end`, applied to a few rows. One pass over their tails
  /// finishes a reflection and takes the products for the next.
  template <class R>
  [[gnu::noinline]] void reflect_rows(int first, int end, V* heads, V* tails, R rows) const {
    if (first == end) return;
    const std::ptrdiff_t n = size();
    const std::ptrdiff_t m = vectors_.columns();
    const V* vector = &vectors_(first, 0);
    Row<V, R> dots(One(), rows);
    for (int k = 0; k < m; ++k)
      for_each_index(rows, [&](int r) { dots(0, r) += tails[r * m + k] * vector[k]; });
    for (int i = first; i < end; ++i, vector += m) {
      Row<V, R> along(One(), rows);
      for_each_index(rows, [&](int r) {
        V& head = heads[r * n + i];
        along(0, r) = reflect_head(i, head, dots(0, r) + head * scalars_(i, 0));
        dots(0, r) = 0.0;
      });
      const V* next = i + 1 < end ? vector + m : vector;
      for (int k = 0; k < m; ++k) {
        const V own = vector[k];
        const V following = next[k];
        for_each_index(rows, [&](int r) {
          const V entry = tails[r * m + k] - along(0, r) * own;
          tails[r * m + k] = entry;
          dots(0, r) += entry * following;
        });
      }
    }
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
  if constexpr (tiles::takes<V, N>) {
    const Reflections<V, N, M> unused(lower, std::move(rows));
    return lower;
  }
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
