// The one orthogonal factorisation that every recursion of the library is made of.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "small/lapack.hpp"
#include "small/matrix.hpp"
#include "small/products.hpp"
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
      tiles::for_each_tile<rows_at_once>(
          size(), [&](int first, auto rows) { factor_rows(first, rows, lower); });
    } else {
      for_each_index(size(), [&](int i) {
        choose(i, lower(i, i), row_square(vectors_, i));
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
    for_each_index(size(), [&](int i) {
      for (int j = 0; j < (FromIdentity ? i + 1 : int{left.rows()}); ++j)
        reflect(i, left(j, i), right, j);
    });
  }

  /// Theta' in compact form: it is [T - I, -T W; W'T, I - W'T W], where T' is the inverse of
  /// `triangle`. Not for what LAPACK has factored.
  struct Compact {
    Matrix<V, N, M> vectors;  ///< W
    Lower<V, N> triangle;
    Row<V, N> cosines;  ///< the diagonal of T - I, without the subtraction
  };

  [[nodiscard]] Compact compact() && {
    const N n = size();
    Row<V, N> cosines(One(), n);
    Row<V, N> diagonal(One(), n);
    for_each_index(n, [&](int i) {
      const V pivot = scalars_(i, 0);
      const V norm = scalars_(i, 1);
      const V inverse_head = scalars_(i, 2) * norm;  // 1 / (pivot + norm)
      for (int k = 0; k < vectors_.columns(); ++k) vectors_(i, k) *= inverse_head;
      cosines(0, i) = pivot * scalars_(i, 2) * (pivot + norm);
      diagonal(0, i) = norm * inverse_head;
    });
    Lower<V, N> triangle = gram(vectors_);
    for (int i = 0; i < n; ++i) triangle(i, i) = diagonal(0, i);
    return {std::move(vectors_), std::move(triangle), std::move(cosines)};
  }

 private:
  [[nodiscard]] N size() const { return vectors_.rows(); }
  [[nodiscard]] bool large() const { return size() >= lapack::smallest; }

  static constexpr int rows_at_once = 6;

  /// Finds reflection i, which clears row i of the vectors into `diagonal`.
  void choose(int i, V& diagonal, V tail_square) {
    // A row of zeros needs no reflection. Giving it a pivot of 1 makes one that does nothing.
    const V square = diagonal * diagonal + tail_square;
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

  // For tiles, the rows are taken a few at a time. One pass over their tails finishes a reflection
  // and takes the products for the next.

  template <class R>
  [[nodiscard]] Row<V, R> products_with(const V* vector, const V* tails, R rows) const {
    const std::ptrdiff_t m = vectors_.columns();
    Row<V, R> dots(One(), rows);
    for (int k = 0; k < m; ++k)
      for_each_index(rows, [&](int r) { dots(0, r) += tails[r * m + k] * vector[k]; });
    return dots;
  }

  /// Applies reflection i to the rows, whose tails have the products `dots` with its vector.
  /// Returns their products with `next`, which may be the first of them.
  template <class R>
  Row<V, R> reflect_once(int i, V* heads, V* tails, const Row<V, R>& dots, const V* next) const {
    const std::ptrdiff_t n = size();
    const std::ptrdiff_t m = vectors_.columns();
    const V* vector = &vectors_(i, 0);
    Row<V, R> along{One(), R()};
    for_each_index(R(), [&](int r) {
      V& head = heads[r * n + i];
      along(0, r) = reflect_head(i, head, dots(0, r) + head * scalars_(i, 0));
    });
    Row<V, R> next_dots{One(), R()};
    for (int k = 0; k < m; ++k) {
      const V own = vector[k];
      V following = 0.0;
      for_each_index(R(), [&](int r) {
        const V entry = tails[r * m + k] - along(0, r) * own;
        tails[r * m + k] = entry;
        if (r == 0) following = next[k];
        next_dots(0, r) += entry * following;
      });
    }
    return next_dots;
  }

  /// Applies the reflections before `first` to the rows from there on, and then finds theirs.
  template <class R>
  [[gnu::flatten, gnu::noinline]] void factor_rows(int first, R rows, Lower<V, N>& lower) {
    V* tails = &vectors_(first, 0);
    Row<V, R> dots = products_with(vectors_.data(), tails, rows);
    for (int i = 0; i < first; ++i)
      dots = reflect_once(i, &lower(first, 0), tails, dots, &vectors_(i + 1, 0));
    clear_rows(first, lower, dots);
  }

  /// Finds and applies the reflections of the rows from i on, given their products with the first.
  template <int Rows>
  void clear_rows(int i, Lower<V, N>& lower, const Row<V, Fixed<Rows>>& dots) {
    choose(i, lower(i, i), dots(0, 0));
    if constexpr (Rows > 1) {
      const auto rest = block<Row<V, Fixed<Rows - 1>>>(dots, 0, 1, One(), Fixed<Rows - 1>());
      V* tails = &vectors_(i + 1, 0);
      clear_rows(i + 1, lower, reflect_once(i, &lower(i + 1, 0), tails, rest, tails));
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
