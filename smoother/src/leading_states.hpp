#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Drops the states after the first n from every estimate of the state.
inline void keep_leading_states(Smoothed& result, arma::uword n) {
  for (Estimates* estimates :
       {static_cast<Estimates*>(&result), &result.forward, &result.backward}) {
    if (!estimates->mean.is_empty()) estimates->mean.resize(n, estimates->mean.n_cols);
  }
  for (arma::cube* cube : {&result.covariance, &result.lag_one_covariance, &result.cross_covariance,
                           &result.forward.covariance, &result.backward.covariance}) {
    if (!cube->is_empty()) cube->resize(n, n, cube->n_slices);
  }
}

}  // namespace twofilter::detail
