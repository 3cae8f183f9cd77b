// Learns the parts of a model that are marked as unknown: see docs/learning.md.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "twofilter/fit.hpp"

namespace twofilter {

/// Which entries of a matrix are to be learnt. Those of a `diagonal` covariance are the only ones
/// that it has; the other entries of any other matrix stay as they are.
enum class Unknown { none, diagonal, full };

/// Which parts of one equation are to be learnt.
struct UnknownEquation {
  /// Which entries of its matrix.
  Unknown matrix = Unknown::none;
  /// Which entries of its noise's covariance.
  Unknown noise = Unknown::none;
  /// Whether its offset is.
  bool offset = false;
};

/// Which parts of a model of matrices are to be learnt.
struct UnknownParts {
  /// Those of the transition.
  UnknownEquation transition{};
  /// Those of the measurement.
  UnknownEquation measurement{};
  /// Whether the prior's mean is.
  bool prior_mean = false;
  /// Which entries of the prior's covariance.
  Unknown prior_covariance = Unknown::none;
};

/// Its parameters are the entries that were learnt.
template <class Kind>
struct Learnt : Fitted {
  /// With the learnt entries in their places.
  Kind model;
  /// Of each parameter, such as "transition.noise[1][0]" or "sensor[0].sd[1]".
  std::vector<std::string> names{};
};

/// The unknown parts start from their values in `start`, which must be the same at every step. A
/// noise that is empty there is unknown, diagonal unless it is marked as full, and starts from the
/// data. The option `positive` is not used. At most 1,000 entries may be unknown.
[[nodiscard]] Learnt<Model> learn(const Model& start, const UnknownParts& unknown,
                                  std::span<const arma::mat> series,
                                  const FitOptions& options = {});

/// Each list is empty, or has one flag for each thing that it names.
struct UnknownNoise {
  /// The density of the motion, or of each of its modes.
  std::vector<bool> densities{};
  /// The deviations of each sensor.
  std::vector<bool> sensors{};
  /// How soon each mode is left: its `stay`, or its rates that are not zero.
  std::vector<bool> switching{};
};

/// The unknown values start from those in `start`, which may be far off.
[[nodiscard]] Learnt<TimedModel> learn_noise(const TimedModel& start, const UnknownNoise& unknown,
                                             std::span<const TimedMeasurements> tracks,
                                             const FitOptions& options = {});

/// From whole trips, the joint law of their first and last states, with any unknown noise. That law
/// is the result's prior and its one waypoint, whose `step` or `time` is yours to set. It needs a
/// linear motion, sensors without biases, and more trips than twice the states. The standard errors
/// are those of the noise, given that law.
[[nodiscard]] Learnt<TimedModel> learn_destination(const TimedModel& start,
                                                   const UnknownNoise& unknown,
                                                   std::span<const TimedMeasurements> trips,
                                                   const FitOptions& options = {});

}  // namespace twofilter
