// Fits the noise and weighs the fixes, with nothing but passes of the smoother.
//
// At the maximum of the likelihood, each variance equals its sum of squares over its degrees of
// freedom. The motion has as many as the smoother takes from the data, the sum of the leverages,
// and the measurements keep the rest. Iterating this (Fellner and Schall) converges far faster than
// EM, and borrowing from other tracks is just a few more squares and degrees of freedom.
#include <cmath>

#include "tracks/residuals.hpp"

namespace twofilter::detail {
namespace {

/// Nearly every track has settled in half as many.
constexpr int most_rounds = 60;
/// In deviations: far below the uncertainty of a fitted noise.
constexpr double fitting_tolerance = 1e-4;
/// Rounds in which only the noise is fitted, before anything is judged by it.
constexpr int warm_up = 4;
/// The last round in which the motion is weighed. In a long track some step would always go on
/// changing.
constexpr int last_manoeuvres = 8;

struct Evidence {
  double squares = 0;
  double freedom = 0;

  void add(const Evidence& other) {
    squares += other.squares;
    freedom += other.freedom;
  }

  /// Moves `variance` to its estimate; true if by less than a small part of its standard error.
  bool settle(double& variance, double least, double borrowed, double borrowed_freedom,
              double most = HUGE_VAL) const {
    constexpr double no_freedom = 1e-3;
    constexpr double fastest_fall = 100;  // per round, since a variance of 0 would stay there
    constexpr double least_change = 2e-3;
    constexpr double share_of_error = 0.03;
    const double weight = borrowed > 0 ? borrowed_freedom : 0;
    if (!(freedom + weight > no_freedom)) return true;
    const double next =
        std::max({std::min((squares + weight * borrowed) / (freedom + weight), most),
                  variance / fastest_fall, least});
    const double change = std::abs(std::log(next / variance));
    variance = next;
    return change < least_change || change * std::sqrt(freedom + weight) < share_of_error;
  }
};

struct GroupEvidence {
  Evidence motion;
  Evidence position;
  Evidence velocity;
};

/// False if any reading changes sides, or its weight by much.
bool reweigh(Readings& readings, arma::vec weights) {
  constexpr double little = 0.05;  // it moves the track by a small part of a deviation
  bool settled = true;
  for (arma::uword k = 0; k < weights.n_elem; ++k) {
    const double before = readings.weights[k];
    settled =
        settled && (weights[k] == 0) == (before == 0) && std::abs(weights[k] - before) < little;
  }
  readings.weights = std::move(weights);
  return settled;
}

/// Takes in the last pass. False if the weights have yet to settle.
bool examine(AxisGroup& group, const TrackOptions& options, int round, GroupEvidence& evidence) {
  const Residuals position(group, group.position, 0);
  const Residuals velocity(group, group.velocity, 1);
  const auto unknown_at_start = static_cast<double>(group.smoothed.mean.n_rows);
  evidence.position.add({position.misfit() * group.position.variance, position.freedom()});
  evidence.velocity.add({velocity.misfit() * group.velocity.variance, velocity.freedom()});
  evidence.motion.add(
      {std::max(group.outcome.report.misfit - position.misfit() - velocity.misfit(), 0.0) *
           group.density,
       std::max(position.leverage() + velocity.leverage() - unknown_at_start, 0.0)});
  if (!options.robust) return true;
  // The motion comes first, so that the fix at a corner is not taken for a wild one.
  const bool motion_settled = options.process_noise || round > last_manoeuvres ||
                              reweigh_motion(group, options, position, velocity);
  if (round < warm_up && !(options.process_noise && options.measurement_noise)) return false;

  const arma::vec before = group.position.weights;
  const bool positions_settled =
      reweigh(group.position, position.new_weights(group.position.tails));
  const bool velocities_settled =
      reweigh(group.velocity, velocity.new_weights(group.velocity.tails));
  if (!group.moves()) group.position.weights = before;
  return motion_settled && positions_settled && velocities_settled;
}

/// Fixes scatter no more than they do where the motion is quietest. A larger noise would be the
/// smoother's misfit to a jerky motion, and would blur that motion.
double most_variance(const AxisGroup& group) {
  const auto count = static_cast<double>(group.times.n_elem);
  constexpr double margin = 2;
  constexpr double for_chance = 100;  // over the count, since the guess comes from a low quantile
  return count < long_track ? HUGE_VAL : (margin + for_chance / count) * group.first_variance;
}

bool update_noise(AxisGroup& group, const GroupEvidence& evidence, const NoiseLevels& borrowed,
                  const TrackOptions& options) {
  // Sensors are much alike from one target to the next; motions are not.
  constexpr double sensor_freedom = 10;
  constexpr double motion_freedom = 2;
  Readings& position = group.position;
  Readings& velocity = group.velocity;
  const bool motion_settled =
      options.process_noise ||
      evidence.motion.settle(group.density, group.least_density, borrowed.density, motion_freedom);
  const bool position_settled =
      options.measurement_noise ||
      evidence.position.settle(position.variance, position.least_variance, borrowed.position,
                               sensor_freedom, options.robust ? most_variance(group) : HUGE_VAL);
  const bool velocity_settled = evidence.velocity.settle(velocity.variance, velocity.least_variance,
                                                         borrowed.velocity, sensor_freedom);
  group.noise_known =
      group.noise_known || evidence.position.freedom + evidence.motion.freedom > 0.5;
  return motion_settled && position_settled && velocity_settled;
}

}  // namespace

int refine(std::span<AxisGroup* const> groups, const NoiseLevels& borrowed,
           const TrackOptions& options, const Accuracy& accuracy, bool jointly) {
  const bool given = options.process_noise && options.measurement_noise;
  std::vector<AxisGroup*> active;
  for (AxisGroup* group : groups) {
    if (options.robust || !given || !group->velocity.values.is_empty()) active.push_back(group);
  }
  Accuracy rough = accuracy;
  rough.method = Method::likelihood;  // never has to start again
  rough.tolerance = fitting_tolerance;
  int round = 0;
  for (; round < most_rounds && !active.empty(); ++round) {
    smooth_groups(active, options, rough);
    std::erase_if(active, [&](const AxisGroup* group) {
      return !(group->outcome.report.rounding_error <= rough.tolerance);
    });
    GroupEvidence shared;
    std::vector<AxisGroup*> unsettled;
    for (AxisGroup* group : active) {
      GroupEvidence own;
      const bool weighed = examine(*group, options, round, jointly ? shared : own);
      if (!jointly && !(update_noise(*group, own, borrowed, options) && weighed))
        unsettled.push_back(group);
    }
    for (AxisGroup* group : jointly ? active : std::vector<AxisGroup*>()) {
      if (!update_noise(*group, shared, borrowed, options) || round < warm_up) unsettled = active;
    }
    active = std::move(unsettled);
  }
  return round;
}

}  // namespace twofilter::detail
