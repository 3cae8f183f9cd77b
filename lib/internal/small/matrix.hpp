// Small matrices over any number type. A size is `Fixed<N>` or `int`. With fixed sizes a matrix
// lives on the stack and every loop unrolls; the same code serves sizes known only at run time.
#pragma once

#include <array>
#include <cstddef>
#include <type_traits>

#include "small/arena.hpp"
#include "small/number.hpp"
#include "small/storage.hpp"

namespace twofilter::small {

template <int N>
struct Fixed {
  static constexpr int value = N;
  constexpr operator int() const { return N; }
};

template <int A, int B>
constexpr Fixed<A + B> operator+(Fixed<A> /*a*/, Fixed<B> /*b*/) {
  return {};
}

using One = Fixed<1>;

template <class Size>
inline constexpr bool is_fixed = !std::is_same_v<Size, int>;

/// Calls `visit(i)` for each i below `n`. It is for loops whose inner bounds depend on i: GCC
/// unrolls those too late by itself, when their matrices have been given a place in memory.
template <class N, class Visit>
void for_each_index(N n, Visit visit) {
  if constexpr (is_fixed<N>) {
#ifdef TWOFILTER_UNROLL
#pragma GCC unroll 16
#endif
    for (int i = 0; i < N::value; ++i) visit(i);
  } else {
    for (int i = 0; i < n; ++i) visit(i);
  }
}

/// Calls `use` with the size n: as a fixed one if it is among the `Sizes`, and else as it is.
template <int... Sizes, class Use>
void with_size_among(int n, Use use) {
  if (!((n == Sizes && (use(Fixed<Sizes>()), true)) || ...)) use(n);
}

template <class Rows, class Columns>
struct Shape {
  Rows rows;
  Columns columns;
};

/// Takes no room. Two empty members of one type would need an address each.
template <int R, int C>
struct Shape<Fixed<R>, Fixed<C>> {
  Shape(Fixed<R> /*rows*/, Fixed<C> /*columns*/) {}

  static constexpr Fixed<R> rows{};
  static constexpr Fixed<C> columns{};
};

/// Asks for a matrix whose every number, in both triangles, is about to be set. Only lanes of a
/// size known at run time gain by that: any other is zero regardless.
struct Unset {};

/// Row-major, and zero when new. If `IsLower`, only the lower triangle may be touched.
template <class V, class Rows, class Columns, bool IsLower = false>
class Matrix {
 public:
  static constexpr bool on_stack = is_fixed<Rows> && is_fixed<Columns>;

  Matrix(Rows rows, Columns columns) : Matrix(rows, columns, Unset()) {
    if constexpr (!on_stack && !Plain<V>) {
      for (V& value : values_) value = 0.0;
    }
  }

  Matrix(Rows rows, Columns columns, Unset /*tag*/) : shape_{rows, columns} {
    if constexpr (on_stack) {
      for (V& value : values_) value = 0.0;
    } else if constexpr (Plain<V>) {
      values_.resize(static_cast<std::size_t>(rows) * static_cast<std::size_t>(columns));
    } else {
      values_.take(static_cast<std::size_t>(rows) * static_cast<std::size_t>(columns));
    }
  }

  [[nodiscard]] Rows rows() const { return shape_.rows; }
  [[nodiscard]] Columns columns() const { return shape_.columns; }
  /// One past the last column of row `i` that can be other than zero.
  [[nodiscard]] int end(int i) const { return IsLower ? i + 1 : int{columns()}; }

  V& operator()(int i, int j) { return values_[index(i, j)]; }
  const V& operator()(int i, int j) const { return values_[index(i, j)]; }
  V* data() { return values_.data(); }
  [[nodiscard]] const V* data() const { return values_.data(); }

 private:
  // A fixed triangle is packed. One of run-time size is not, so that LAPACK and tiles can take it.
  [[nodiscard]] int index(int i, int j) const {
    return on_stack && IsLower ? i * (i + 1) / 2 + j : i * columns() + j;
  }

  static constexpr std::size_t capacity() {
    if constexpr (!on_stack) {
      return 0;
    } else {
      return IsLower ? Rows::value * (Rows::value + 1) / 2 : Rows::value * Columns::value;
    }
  }

  using Elsewhere = std::conditional_t<Plain<V>, Storage<V>, ArenaValues<V>>;
  std::conditional_t<on_stack, std::array<V, capacity()>, Elsewhere> values_;
  [[no_unique_address]] Shape<Rows, Columns> shape_;
};

template <class V, class N>
using Square = Matrix<V, N, N>;
template <class V, class N>
using Lower = Matrix<V, N, N, true>;
template <class V, class N>
using Row = Matrix<V, One, N>;

/// Calls `visit(i, j)` for every entry of `a` that can be other than zero.
template <class M, class Visit>
void for_each_entry(const M& a, Visit visit) {
  for_each_index(a.rows(), [&](int i) {
    for (int j = 0; j < a.end(i); ++j) visit(i, j);
  });
}

template <class M, class N>
M identity(N n) {
  M result(n, n);
  for (int i = 0; i < n; ++i) result(i, i) = 1.0;
  return result;
}

template <class V, class R, class C, bool L>
Matrix<V, C, R> transposed(const Matrix<V, R, C, L>& a) {
  Matrix<V, C, R> result =
      L ? Matrix<V, C, R>(a.columns(), a.rows()) : Matrix<V, C, R>(a.columns(), a.rows(), Unset());
  for_each_entry(a, [&](int i, int j) { result(j, i) = a(i, j); });
  return result;
}

/// As a full matrix, of the same number type or of another.
template <class To = void, class V, class R, class C, bool L>
auto dense(const Matrix<V, R, C, L>& a) {
  using Number = std::conditional_t<std::is_void_v<To>, V, To>;
  Matrix<Number, R, C> result(a.rows(), a.columns());
  for_each_entry(a, [&](int i, int j) { result(i, j) = static_cast<Number>(a(i, j)); });
  return result;
}

/// The lower triangle of a square matrix.
template <class V, class N>
Lower<V, N> lower_part(const Square<V, N>& a) {
  Lower<V, N> result(a.rows(), a.rows());
  for_each_entry(result, [&](int i, int j) { result(i, j) = a(i, j); });
  return result;
}

/// [a, b]
template <class V, class R, class A, class B>
auto side_by_side(const Matrix<V, R, A>& a, const Matrix<V, R, B>& b) {
  Matrix<V, R, decltype(a.columns() + b.columns())> result(a.rows(), a.columns() + b.columns(),
                                                           Unset());
  for_each_entry(a, [&](int i, int j) { result(i, j) = a(i, j); });
  for_each_entry(b, [&](int i, int j) { result(i, a.columns() + j) = b(i, j); });
  return result;
}

/// So many rows and columns of `a` from entry (top, left) on, with zeros beyond its edges.
template <class Result, class M, class R, class C>
Result block(const M& a, int top, int left, R rows, C columns) {
  Result result(rows, columns);
  for_each_entry(result, [&](int i, int j) {
    if (top + i < a.rows() && left + j < a.end(top + i)) result(i, j) = a(top + i, left + j);
  });
  return result;
}

template <class V, class R, class C, bool L>
Row<V, C> row(const Matrix<V, R, C, L>& a, int i) {
  Row<V, C> result(One(), a.columns());
  for (int j = 0; j < a.end(i); ++j) result(0, j) = a(i, j);
  return result;
}

/// The squared length of row `i`: a variance, if `a` is the factor of a covariance.
template <class V, class R, class C, bool L>
V row_square(const Matrix<V, R, C, L>& a, int i) {
  V sum = 0.0;
  for (int j = 0; j < a.end(i); ++j) sum += a(i, j) * a(i, j);
  return sum;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L>& operator+=(Matrix<V, R, C, L>& a, const Matrix<V, R, C, L>& b) {
  for_each_entry(a, [&](int i, int j) { a(i, j) += b(i, j); });
  return a;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L>& operator-=(Matrix<V, R, C, L>& a, const Matrix<V, R, C, L>& b) {
  for_each_entry(a, [&](int i, int j) { a(i, j) -= b(i, j); });
  return a;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L> operator+(Matrix<V, R, C, L> a, const Matrix<V, R, C, L>& b) {
  a += b;
  return a;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L> operator-(Matrix<V, R, C, L> a, const Matrix<V, R, C, L>& b) {
  a -= b;
  return a;
}

template <class V, class R, class C, bool L>
Matrix<V, R, C, L> operator*(Matrix<V, R, C, L> a, const std::type_identity_t<V>& scale) {
  for_each_entry(a, [&](int i, int j) { a(i, j) *= scale; });
  return a;
}

}  // namespace twofilter::small
