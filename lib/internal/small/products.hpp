// Products and triangular solves that skip the zeros of triangular matrices.
#pragma once

#include "small/lapack.hpp"
#include "small/matrix.hpp"
#include "small/tiles.hpp"

namespace twofilter::small {

/// a b
template <class V, class R, class K, class C, bool LowerA, bool LowerB>
auto operator*(const Matrix<V, R, K, LowerA>& a, const Matrix<V, K, C, LowerB>& b) {
  constexpr bool lower = LowerA && LowerB;
  Matrix<V, R, C, lower> result(a.rows(), b.columns(), Unset());
  if constexpr (tiles::takes<V, R> || tiles::takes<V, K> || tiles::takes<V, C>) {
    tiles::multiply(tiles::rows_of(a), tiles::columns_of(b), a.rows(), a.columns(), b.columns(),
                    lower, result.data());
    return result;
  }
  if constexpr (lapack::takes<V, R, K, C>) {
    if (a.columns() >= lapack::smallest) {
      lapack::multiply(a.rows(), a.columns(), b.columns(), a.data(), b.data(), false,
                       result.data());
      return result;
    }
  }
  for_each_index(a.rows(), [&](int i) {
    for_each_index(a.columns(), [&](int k) {
      if (k >= a.end(i)) return;
      const V scale = a(i, k);
      for (int j = 0; j < b.end(k); ++j) result(i, j) += scale * b(k, j);
    });
  });
  return result;
}

/// a b'
template <class V, class R, class K, class C, bool LowerA, bool LowerB>
Matrix<V, R, C> times_transposed(const Matrix<V, R, K, LowerA>& a,
                                 const Matrix<V, C, K, LowerB>& b) {
  Matrix<V, R, C> result(a.rows(), b.rows(), Unset());
  if constexpr (tiles::takes<V, K> && !(is_fixed<R> && is_fixed<C>)) {
    tiles::multiply(tiles::rows_of(a), tiles::rows_of(b), a.rows(), a.columns(), b.rows(), false,
                    result.data());
    return result;
  }
  if constexpr (lapack::takes<V, R, K, C>) {
    if (a.columns() >= lapack::smallest) {
      lapack::multiply(a.rows(), a.columns(), b.rows(), a.data(), b.data(), true, result.data());
      return result;
    }
  }
  for_each_entry(result, [&](int i, int j) {
    V sum = 0.0;
    for (int k = 0; k < a.end(i) && k < b.end(j); ++k) sum += a(i, k) * b(j, k);
    result(i, j) = sum;
  });
  return result;
}

/// The lower triangle of a a': the covariance whose factor is a.
template <class V, class R, class C, bool L>
Lower<V, R> gram(const Matrix<V, R, C, L>& a) {
  if constexpr (lapack::takes<V, R, C>) {
    if (a.columns() >= lapack::smallest) return lower_part(times_transposed(a, a));
  }
  Lower<V, R> result(a.rows(), a.rows(), Unset());
  if constexpr (tiles::takes<V, R>) {
    tiles::multiply(tiles::rows_of(a), tiles::rows_of(a), a.rows(), a.columns(), a.rows(), true,
                    result.data());
    return result;
  }
  for_each_entry(result, [&](int i, int j) {
    V sum = 0.0;
    for (int k = 0; k < a.end(j); ++k) sum += a(i, k) * a(j, k);
    result(i, j) = sum;
  });
  return result;
}

/// The lower triangle of a' a.
template <class V, class N>
Lower<V, N> column_gram(const Lower<V, N>& a) {
  if constexpr (lapack::takes<V, N>) {
    if (a.rows() >= lapack::smallest) return gram(transposed(a));
  }
  Lower<V, N> result(a.rows(), a.rows(), Unset());
  if constexpr (tiles::takes<V, N>) {
    tiles::multiply(tiles::columns_of(a), tiles::columns_of(a), a.rows(), a.rows(), a.rows(), true,
                    result.data());
    return result;
  }
  for_each_entry(result, [&](int i, int j) {
    for (int k = i; k < a.rows(); ++k) result(i, j) += a(k, i) * a(k, j);
  });
  return result;
}

template <class V, class N>
Row<V, N> inverse_diagonal(const Lower<V, N>& lower) {
  Row<V, N> result(One(), lower.rows());
  for (int i = 0; i < lower.rows(); ++i) result(0, i) = V(1.0) / lower(i, i);
  return result;
}

/// inv(lower) b, given the inverses of its diagonal.
template <class V, class N, class C, bool L>
Matrix<V, N, C, L> solve(const Lower<V, N>& lower, const Row<V, N>& inverses,
                         Matrix<V, N, C, L> b) {
  if constexpr (tiles::takes<V, N>) {
    tiles::solve(lower.rows(), b.columns(), lower.data(), inverses.data(), L, b.data());
    return b;
  }
  if constexpr (lapack::takes<V, N, C>) {
    // LAPACK divides by the diagonal itself, which will not do where a pivot was put right.
    bool inverts = lower.rows() >= lapack::smallest;
    for (int i = 0; inverts && i < lower.rows(); ++i)
      inverts = std::abs(lower(i, i) * inverses(0, i) - 1) < 1e-12;
    if (inverts) {
      lapack::solve(lower.rows(), b.columns(), lower.data(), b.data());
      return b;
    }
  }
  for_each_index(lower.rows(), [&](int i) {
    for (int k = 0; k < i; ++k) {
      for (int j = 0; j < b.end(k); ++j) b(i, j) -= lower(i, k) * b(k, j);
    }
    for (int j = 0; j < b.end(i); ++j) b(i, j) *= inverses(0, i);
  });
  return b;
}

/// inv(lower) b. A zero on the diagonal gives infinities or NaNs, for the caller to notice.
template <class V, class N, class C, bool L>
Matrix<V, N, C, L> solve(const Lower<V, N>& lower, Matrix<V, N, C, L> b) {
  return solve(lower, inverse_diagonal(lower), std::move(b));
}

}  // namespace twofilter::small
