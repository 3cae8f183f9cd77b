// Fits the noise and weighs the fixes, with nothing but passes of the smoother.
//
// At the maximum of the likelihood, each variance equals its sum of squares over its degrees of
// freedom. The motion has as many as the smoother takes from the data, the sum of the leverages,
// and the measurements keep the rest. Iterating this (Fellner and Schall) converges far faster than
// EM, and borrowing from other tracks is just a few more squares and degrees of freedom.
#include <cmath>

#include "tracks/comparison.hpp"

namespace twofilter::detail {
namespace {

constexpr int most_rounds = 60;
/// Rounds in which only the noise is fitted, before anything is judged by it.
constexpr int warm_up = 4;

struct Evidence {
  double squares = 0;
  double freedom = 0;

  void add(const Evidence& other) {
    squares += other.squares;
    freedom += other.freedom;
  }

  /// Moves `variance` to its estimate; true if by less than a small part of its standard error.
  bool settle(double& variance, double least, double borrowed, double borrowed_freedom) const {
    const double weight = borrowed > 0 ? borrowed_freedom : 0;
    if (!(freedom + weight > 1e-3)) return true;
    const double next =
        std::max({(squares + weight * borrowed) / (freedom + weight), variance / 100, least});
    const double change = std::abs(std::log(next / variance));
    variance = next;
    return change < 2e-3 || change * std::sqrt(freedom + weight) < 0.03;
  }
};

struct SignalEvidence {
  Evidence motion;
  Evidence position;
  Evidence velocity;
};

/// False if any reading changes sides, or its weight by much.
bool reweigh(Readings& readings, arma::vec weights) {
  bool settled = true;
  for (arma::uword k = 0; k < weights.n_elem; ++k) {
    const double before = readings.weights[k];
    settled = settled && (weights[k] == 0) == (before == 0) && std::abs(weights[k] - before) < 0.05;
  }
  readings.weights = std::move(weights);
  return settled;
}

/// Takes in the last pass. False if the weights have yet to settle.
bool examine(Signal& signal, const TrackOptions& options, bool judge, SignalEvidence& evidence) {
  const Comparison position(signal, signal.position, 0);
  const Comparison velocity(signal, signal.velocity, 1);
  const auto unknown_at_start = static_cast<double>(signal.smoothed.mean.n_rows);
  evidence.position.add({position.misfit() * signal.position.variance, position.freedom()});
  evidence.velocity.add({velocity.misfit() * signal.velocity.variance, velocity.freedom()});
  evidence.motion.add(
      {std::max(signal.outcome.report.misfit - position.misfit() - velocity.misfit(), 0.0) *
           signal.density,
       std::max(position.leverage() + velocity.leverage() - unknown_at_start, 0.0)});
  if (!options.robust) return true;
  if (!judge) return false;

  const arma::vec before = signal.position.weights;
  const bool positions_settled =
      reweigh(signal.position, position.new_weights(signal.position.weighing));
  const bool velocities_settled =
      reweigh(signal.velocity, velocity.new_weights(signal.velocity.weighing));
  if (!signal.moves()) signal.position.weights = before;
  return positions_settled && velocities_settled;
}

bool update_noise(Signal& signal, const SignalEvidence& evidence, const NoiseLevels& borrowed,
                  const TrackOptions& options) {
  // Sensors are much alike from one target to the next; motions are not.
  constexpr double sensor_freedom = 10;
  constexpr double motion_freedom = 2;
  Readings& position = signal.position;
  Readings& velocity = signal.velocity;
  const bool motion_settled =
      options.process_noise || evidence.motion.settle(signal.density, signal.least_density,
                                                      borrowed.density, motion_freedom);
  const bool position_settled = options.measurement_noise ||
                                evidence.position.settle(position.variance, position.least_variance,
                                                         borrowed.position, sensor_freedom);
  const bool velocity_settled = evidence.velocity.settle(velocity.variance, velocity.least_variance,
                                                         borrowed.velocity, sensor_freedom);
  signal.noise_known =
      signal.noise_known || evidence.position.freedom + evidence.motion.freedom > 0.5;
  return motion_settled && position_settled && velocity_settled;
}

}  // namespace

int refine(std::span<Signal* const> signals, const NoiseLevels& borrowed,
           const TrackOptions& options, const Accuracy& accuracy, bool jointly) {
  const bool given = options.process_noise && options.measurement_noise;
  std::vector<Signal*> active;
  for (Signal* signal : signals) {
    if (options.robust || !given || !signal->velocity.values.is_empty()) active.push_back(signal);
  }
  Accuracy rough = accuracy;
  rough.method = Method::likelihood;  // never has to start again
  rough.tolerance = 1e-4;
  int round = 0;
  for (; round < most_rounds && !active.empty(); ++round) {
    smooth_signals(active, options, rough);
    std::erase_if(active, [&](const Signal* signal) {
      return !(signal->outcome.report.loss <= rough.tolerance);
    });
    SignalEvidence shared;
    std::vector<Signal*> unsettled;
    for (Signal* signal : active) {
      SignalEvidence own;
      const bool weighed =
          examine(*signal, options, given || round >= warm_up, jointly ? shared : own);
      if (!jointly && !(update_noise(*signal, own, borrowed, options) && weighed))
        unsettled.push_back(signal);
    }
    for (Signal* signal : jointly ? active : std::vector<Signal*>()) {
      if (!update_noise(*signal, shared, borrowed, options) || round < warm_up) unsettled = active;
    }
    active = std::move(unsettled);
  }
  return round;
}

}  // namespace twofilter::detail
