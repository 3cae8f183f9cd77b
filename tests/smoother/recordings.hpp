// Made-up recordings on the Earth, and their results in metres.
#pragma once

#include <complex>

#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {

/// East and north, in metres.
using Places = arma::cx_vec;
using Place = std::complex<double>;
inline constexpr Place metres_per_degree{74'625.4, 111'190.4};  // at 48 degrees north

inline Places white(Random& random, arma::uword count, double sd) {
  const arma::vec north = random.normal(count, 1);
  return sd * Places(random.normal(count, 1), north);
}

/// It keeps the share `memory` of itself from step to step.
inline Places drifting(Random& random, arma::uword count, double sd, double memory) {
  Places errors = white(random, count, sd);
  for (arma::uword k = 1; k < count; ++k)
    errors[k] = memory * errors[k - 1] + std::sqrt(1 - memory * memory) * errors[k];
  return errors;
}

inline Places winding(Random& random, const arma::vec& steps) {
  const arma::vec turns = arma::real(drifting(random, steps.n_elem, 0.02, 0.9));
  const arma::vec headings = random.uniform(0, 6) + arma::cumsum(turns);
  return arma::cumsum(Places(steps % arma::cos(headings), steps % arma::sin(headings)));
}

inline Track on_earth(const Places& places, double interval) {
  return {interval * arma::regspace(0, static_cast<double>(places.n_elem) - 1),
          arma::join_rows(48 + arma::imag(places) / metres_per_degree.imag(),
                          11 + arma::real(places) / metres_per_degree.real())
              .t()};
}

inline Places places_of(const SmoothedTrack& result) {
  const arma::vec east = (result.mean.row(1).t() - 11) * metres_per_degree.real();
  const arma::vec north = (result.mean.row(0).t() - 48) * metres_per_degree.imag();
  return east * Place(1, 0) + north * Place(0, 1);
}

inline SmoothedTrack smoothed(const Track& track) {
  return smooth_track(track, {.geographic = true});
}

inline double worst_error(const SmoothedTrack& result, const Places& truth) {
  return arma::abs(places_of(result) - truth).max();
}

}  // namespace twofilter::test
