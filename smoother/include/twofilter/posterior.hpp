#pragma once

#include <armadillo>
#include <cstddef>
#include <cstdint>

#include "twofilter/model.hpp"
#include "twofilter/timed.hpp"

namespace twofilter {

/// Whole paths drawn from their law given the measurements, one per slice, in time linear in the
/// steps. They depend on the seed alone. For another form or a destination, pass `markov_model` or
/// `with_waypoints` and keep the leading states.
///
/// Throws as `smooth` does.
[[nodiscard]] arma::cube sample_posterior(const Model& model, const arma::mat& measurements,
                                          std::size_t count, std::uint64_t seed);

/// The same for a motion and its sensors, with any destination but no modes. A nonlinear model's
/// are those of its last linearisation. Throws MethodError if that has not converged.
[[nodiscard]] arma::cube sample_paths(const TimedModel& model,
                                      const TimedMeasurements& measurements, std::size_t count,
                                      std::uint64_t seed);

}  // namespace twofilter
