// Single numbers of a checked model at one step, for loops that cannot afford a matrix for each.
#pragma once

#include "twofilter/model.hpp"

namespace twofilter::detail {

/// Column by column.
inline const double* entries_of(const Matrices& matrices, std::size_t step) {
  return matrices.values().slice_memptr(matrices.varies() ? step : 0);
}

inline double entry_of(const Vectors& vectors, arma::uword i, std::size_t step) {
  return vectors.empty() ? 0 : vectors.values().at(i, vectors.varies() ? step : 0);
}

/// Of its covariance.
inline double entry_of(const Noise& noise, arma::uword i, arma::uword j, std::size_t step) {
  if (!noise.variances().is_empty()) return i == j ? noise.variances().at(i, step) : 0;
  const arma::cube& given = noise.given().values();
  const double* entries = entries_of(noise.given(), step);
  if (!noise.is_factor()) return entries[i + j * given.n_rows];
  double sum = 0;
  for (arma::uword at = 0; at < given.n_elem_slice; at += given.n_rows)
    sum += entries[i + at] * entries[j + at];
  return sum;
}

/// Component i of a value, less what the equation makes of this input.
inline double miss_of(const Equation& equation, arma::uword i, std::size_t step, double value,
                      const double* input) {
  const arma::cube& matrix = equation.matrix.values();
  const double* row = entries_of(equation.matrix, step) + i;
  value -= entry_of(equation.offset, i, step);
  for (arma::uword j = 0; j < matrix.n_cols; ++j) value -= row[j * matrix.n_rows] * input[j];
  return value;
}

/// Entry (a, b) of M C M', where M has so many rows and C is n x n. It passes over zeros of M.
inline double seen_covariance(const double* matrix, arma::uword rows, const double* covariance,
                              arma::uword n, arma::uword a, arma::uword b) {
  double sum = 0;
  for (arma::uword j = 0; j < n; ++j) {
    const double weight = matrix[b + j * rows];
    if (weight == 0) continue;
    double inner = 0;
    for (arma::uword i = 0; i < n; ++i) inner += matrix[a + i * rows] * covariance[i + j * n];
    sum += weight * inner;
  }
  return sum;
}

}  // namespace twofilter::detail
