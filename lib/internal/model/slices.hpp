// Slices of a cube without Cube::slice(), which locks and keeps an object for each slice used.
#pragma once

#include <algorithm>
#include <armadillo>
#include <cstddef>

namespace twofilter::detail {

inline arma::mat slice(const arma::cube& cube, std::size_t k) {
  arma::mat matrix(cube.n_rows, cube.n_cols, arma::fill::none);
  std::copy_n(cube.slice_memptr(k), matrix.n_elem, matrix.begin());
  return matrix;
}

inline void set_slice(arma::cube& cube, std::size_t k, const arma::mat& matrix) {
  std::copy_n(matrix.begin(), cube.n_elem_slice, cube.slice_memptr(k));
}

}  // namespace twofilter::detail
