#pragma once

#include <armadillo>
#include <cstddef>
#include <cstdint>

#include "twofilter/model.hpp"

namespace twofilter {

/// Whole paths drawn from their law given the measurements, one per slice, in time linear in the
/// steps. They depend on the seed alone. For another form or a destination, pass `markov_model` or
/// `with_waypoints` and keep the leading states.
///
/// Throws as `smooth` does, and MethodError if the model is so unstable that its paths without data
/// outgrow the digits of a double.
[[nodiscard]] arma::cube sample_posterior(const Model& model, const arma::mat& measurements,
                                          std::size_t count, std::uint64_t seed);

}  // namespace twofilter
