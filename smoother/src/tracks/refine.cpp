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

/// One noise for a whole track has nearly always settled in half as many.
constexpr int most_rounds = 60;
/// Noise that varies starts from an even one, and the weights from a path that has been fitted
/// once.
constexpr int even_rounds = 4;
constexpr int unweighted_rounds = 1;
/// The noise of some step would always go on changing. After so many rounds no estimate does.
constexpr int robust_rounds = 12;
/// In deviations: far below the uncertainty of a fitted noise.
constexpr double fitting_tolerance = 1e-4;

/// Moves `variance` to its estimate; true if by less than a small part of its standard error.
bool settle(double& variance, const Evidence& evidence, double borrowed, double borrowed_freedom,
            double least, double most = HUGE_VAL) {
  constexpr double no_freedom = 1e-3;
  constexpr double fastest_fall = 100;  // per round, since a variance of 0 would stay there
  constexpr double share_of_error = 0.03;
  const double weight = borrowed > 0 ? borrowed_freedom : 0;
  const double freedom = evidence.freedom + weight;
  if (!(freedom > no_freedom)) return true;
  const double next = std::max(
      std::min(std::max(evidence.drawn_to(borrowed, weight), variance / fastest_fall), most),
      least);
  const double change = std::abs(std::log(next / std::exchange(variance, next)));
  return change * std::sqrt(std::min(freedom, 200.0)) < share_of_error;
}

struct GroupEvidence {
  Evidence motion;
  Evidence position;
  Evidence velocity;
};

/// False if anything has changed by much.
bool update_noise(AxisGroup& group, const GroupEvidence& evidence, const NoiseLevels& borrowed,
                  const TrackOptions& options) {
  // Sensors are much alike from one target to the next; motions are not.
  constexpr double sensor_freedom = 10;
  constexpr double motion_freedom = 2;
  const auto update = [&](Readings& readings, const Evidence& own, double of_others) {
    return settle(readings.variance, own, of_others, sensor_freedom, readings.least_variance,
                  readings.most_variance);
  };
  const bool motion_settled =
      options.process_noise ||
      settle(group.density, evidence.motion, borrowed.density, motion_freedom, group.least_density);
  const bool position_settled =
      options.measurement_noise || update(group.position, evidence.position, borrowed.position);
  const bool velocity_settled = update(group.velocity, evidence.velocity, borrowed.velocity);
  group.noise_known =
      group.noise_known || evidence.position.freedom + evidence.motion.freedom > 0.5;
  return motion_settled && position_settled && velocity_settled;
}

/// The process noise of a target that stops and starts is large at first, and would take in all the
/// noise of its stops too. So that stays near what the quiet fixes show.
void keep_shown_noise(AxisGroup& group) {
  Readings& position = group.position;
  if (group.hides_noise || group.times.n_elem < long_track) return;
  position.variance =
      std::max(position.variance,
               std::min({position.quietest, group.first_variance, position.most_variance}) / 2);
}

/// Takes in the last pass, and weighs the readings again. Returns the evidence of each step.
std::vector<StepEvidence> examine(AxisGroup& group, const TrackOptions& options, bool weighs,
                                  GroupEvidence& evidence) {
  const Residuals position(group, group.position, 0);
  const Residuals velocity(group, group.velocity, 1);
  std::vector<StepEvidence> steps = evidence_of_steps(group, options, position, velocity);
  for (const Evidence& step : steps) evidence.motion.add(step);
  evidence.position.add(position.evidence());
  evidence.velocity.add(velocity.evidence());
  if (weighs) {
    arma::vec before = std::exchange(group.position.weights, position.new_weights(group.reach));
    group.velocity.weights = velocity.new_weights({});
    if (!group.moves()) group.position.weights = std::move(before);
  }
  return steps;
}

void vary_noise(AxisGroup& group, const std::vector<StepEvidence>& steps, int round,
                const TrackOptions& options) {
  if (round >= even_rounds) vary_density(group, steps);
  if (!options.measurement_noise) keep_shown_noise(group);
}

/// Whether all have settled.
bool update_jointly(std::span<AxisGroup* const> groups, const GroupEvidence& shared,
                    const NoiseLevels& borrowed, const TrackOptions& options) {
  bool have_settled = true;
  for (AxisGroup* group : groups)
    have_settled = update_noise(*group, shared, borrowed, options) && have_settled;
  return have_settled;
}

}  // namespace

void refine(std::span<AxisGroup* const> groups, const NoiseLevels& borrowed,
            const TrackOptions& options, const Accuracy& accuracy, bool jointly) {
  const bool given = options.process_noise && options.measurement_noise;
  const bool varies = options.robust && !options.process_noise && !jointly;
  std::vector<AxisGroup*> active(groups.begin(), groups.end());
  if (given && !options.robust)
    std::erase_if(active, [](const AxisGroup* group) { return group->velocity.values.is_empty(); });
  Accuracy rough = accuracy;
  rough.method = Method::likelihood;  // never has to start again
  rough.tolerance = fitting_tolerance;
  const int rounds = varies ? robust_rounds : most_rounds;
  const int least_rounds = given ? unweighted_rounds : robust_rounds;
  for (int round = 0; round < rounds && !active.empty(); ++round) {
    smooth_groups(active, options, rough);
    std::erase_if(active, [&](const AxisGroup* group) {
      return !(group->outcome.report.rounding_error <= rough.tolerance);
    });
    const bool weighs = options.robust && (given || round >= unweighted_rounds);
    const bool may_end = !options.robust || round >= least_rounds;
    GroupEvidence shared;
    std::vector<AxisGroup*> unsettled;
    for (AxisGroup* group : active) {
      GroupEvidence own;
      const auto steps = examine(*group, options, weighs, jointly ? shared : own);
      if (!jointly && !(update_noise(*group, own, borrowed, options) && may_end))
        unsettled.push_back(group);
      if (varies) vary_noise(*group, steps, round, options);
    }
    if (jointly && !(update_jointly(active, shared, borrowed, options) && may_end)) continue;
    active = std::move(unsettled);
  }
}

}  // namespace twofilter::detail
