// Copies between Armadillo's matrices and the small ones.
#pragma once

#include <armadillo>

#include "small/matrix.hpp"

namespace twofilter::small {

using Dense = Matrix<double, int, int>;

inline Dense from_arma(const arma::mat& a) {
  Dense result(static_cast<int>(a.n_rows), static_cast<int>(a.n_cols));
  for_each_entry(result, [&](int i, int j) { result(i, j) = a.at(i, j); });
  return result;
}

template <class R, class C, bool L>
arma::mat to_arma(const Matrix<double, R, C, L>& a) {
  arma::mat result(int{a.rows()}, int{a.columns()}, arma::fill::zeros);
  for_each_entry(a, [&](int i, int j) { result.at(i, j) = a(i, j); });
  return result;
}

}  // namespace twofilter::small
