// BLAS and LAPACK for the row-major matrices of matrix.hpp, once they are large enough to gain.
#pragma once

#include <type_traits>
#include <vector>

namespace twofilter::small::lapack {

/// Whether matrices of this number type and these sizes can be handed over at all.
template <class V, class... Sizes>
inline constexpr bool takes = std::is_same_v<V, double> && (std::is_same_v<Sizes, int> && ...);

/// Below this size, a call costs more than the loop that it replaces.
inline constexpr int smallest = 12;

/// c = a b, or a b' if `transpose_b`, where a is rows x inner and c is rows x columns.
void multiply(int rows, int inner, int columns, const double* a, const double* b, bool transpose_b,
              double* c);

/// b = inv(lower) b, where b is n x columns.
void solve(int n, int columns, const double* lower, double* b);

/// The reflections that turn [lower, b] into [lower+, 0], where b is n x columns. They are left in
/// b and in the result. The new diagonal is not negative.
std::vector<double> triangularise(int n, int columns, double* lower, double* b);

/// Applies those reflections to [left, right], which has `rows` rows.
void reflect(int n, int columns, const double* b, const std::vector<double>& reflections, int rows,
             double* left, double* right);

/// Cholesky with complete pivoting, in place in the lower triangle of column-major `a`. Stops at a
/// pivot below `tolerance` and returns the rank. `order` gets the pivots, counted from 0.
int pivoted_cholesky(int n, double* a, double tolerance, std::vector<int>& order);

}  // namespace twofilter::small::lapack
