// Motion with a known end, or with known places on the way. A waypoint replaces the law of the
// state at its step. Between two such steps the state moves as the Markov model would, given both.
#pragma once

#include <armadillo>
#include <cstddef>
#include <optional>
#include <vector>

#include "twofilter/forms.hpp"
#include "twofilter/model.hpp"

namespace twofilter {

/// A destination is a waypoint at the last step.
struct Waypoint {
  /// At which it is reached, counted from 0.
  std::size_t step = 0;
  /// Of the state there.
  arma::vec mean{};
  /// Of any rank: zero is an exactly known state.
  arma::mat covariance{};
  /// Cov(the state here, the state at the waypoint before or else at step 0). Zero if empty.
  arma::mat origin_covariance{};
  /// In a TimedModel: when it is reached, in place of `step`. No measurement need have that time.
  std::optional<double> time{};
};

/// The CM_L model, over steps 0 to `destination.step`, that the model's transition induces with
/// this joint law of origin and destination. Throws ModelError if the motion cannot get there.
[[nodiscard]] SequenceModel with_destination(const Model& model, const Waypoint& destination);

/// A Markov model of `steps` steps whose state is x[k] followed by the state at the next waypoint.
/// The waypoints are in order. After the last one the state moves freely.
[[nodiscard]] Model with_waypoints(const Model& model, const std::vector<Waypoint>& waypoints,
                                   std::size_t steps);

}  // namespace twofilter
