// Smoothing of CM and reciprocal models, and of motion towards a destination. Each is Markov in a
// state twice as long, and goes through the same two filters; the results are those of x alone.
#pragma once

#include <armadillo>
#include <vector>

#include "twofilter/forms.hpp"
#include "twofilter/smooth.hpp"
#include "twofilter/waypoints.hpp"

namespace twofilter {

/// A model in any form. There must be one column of measurements for each of its steps.
[[nodiscard]] Smoothed smooth(const SequenceModel& model, const Equation& measurement,
                              const arma::mat& measurements, const SmoothOptions& options = {});

/// Motion through waypoints, in order. If the last lies beyond the measurements, the result goes on
/// to it as a prediction.
[[nodiscard]] Smoothed smooth_through(const Model& model, const std::vector<Waypoint>& waypoints,
                                      const arma::mat& measurements,
                                      const SmoothOptions& options = {});

/// Paths drawn from the laws that those two give, as `sample_posterior` draws them.
[[nodiscard]] arma::cube sample_paths(const SequenceModel& model, const Equation& measurement,
                                      const arma::mat& measurements, std::size_t count,
                                      std::uint64_t seed);
/// The same for motion through waypoints.
[[nodiscard]] arma::cube sample_paths(const Model& model, const std::vector<Waypoint>& waypoints,
                                      const arma::mat& measurements, std::size_t count,
                                      std::uint64_t seed);

/// The posterior probability of each candidate destination, given the measurements so far. Each
/// has its own step of arrival. `weights` are the prior odds: equal if empty.
[[nodiscard]] arma::vec destination_probabilities(const Model& model,
                                                  const std::vector<Waypoint>& candidates,
                                                  const arma::mat& measurements,
                                                  const arma::vec& weights = {});

}  // namespace twofilter
