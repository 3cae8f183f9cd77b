// Results of a model that was given more states than its user knows of.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

inline bool asks_for_estimates_alone(const SmoothOptions& options) {
  return !options.lag_one_covariance && !options.innovations && !options.filters &&
         !options.disturbances && !options.robust && !options.open_states;
}

/// `smooth`, and then `keep_leading_states`. It may leave out the note on the worst miss.
Smoothed smooth_leading_states(const Model& model, const arma::mat& measurements,
                               const SmoothOptions& options, arma::uword n);

/// Drops the states after the first n from every estimate of the state.
inline void keep_leading_states(Smoothed& result, arma::uword n) {
  for (Estimates* estimates : std::initializer_list<Estimates*>{
           &result, &result.forward, &result.backward, &result.process_disturbances}) {
    if (!estimates->mean.is_empty()) estimates->mean.resize(n, estimates->mean.n_cols);
  }
  for (arma::cube* cube : {&result.covariance, &result.lag_one_covariance, &result.cross_covariance,
                           &result.forward.covariance, &result.backward.covariance,
                           &result.process_disturbances.covariance}) {
    if (!cube->is_empty()) cube->resize(n, n, cube->n_slices);
  }
  arma::mat& standardised = result.process_disturbances.standardised;
  if (!standardised.is_empty()) standardised.resize(n, standardised.n_cols);
}

}  // namespace twofilter::detail
