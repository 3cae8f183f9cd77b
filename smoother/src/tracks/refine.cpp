// Fits the noise and weighs the fixes, with nothing but passes of the smoother.
//
// At the maximum of the likelihood, each variance equals its sum of squares over its degrees of
// freedom. The motion has as many as the smoother takes from the data, the sum of the leverages,
// and the measurements keep the rest. Iterating this (Fellner and Schall) converges far faster than
// EM, and borrowing from other tracks is just a few more squares and degrees of freedom.
#include <cmath>

#include "axis_motion.hpp"
#include "tracks/signal.hpp"
#include "tracks/statistics.hpp"

namespace twofilter::detail {
namespace {

constexpr int most_rounds = 60;
/// Rounds in which only the noise is fitted, before anything is judged by it.
constexpr int warm_up = 2;
/// A change of velocity beyond this many variances is a manoeuvre.
constexpr double manoeuvre_square = 12;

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
    const double next = std::max({(squares + weight * borrowed) / (freedom + weight), variance / 100, least});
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

/// One reading beside the smoothed state, summed over the axes, in units of its own variance.
struct Residual {
  double square = 0;
  double uncertainty = 0;
};

class Comparison {
 public:
  Comparison(const Signal& signal, const Readings& readings, arma::uword state)
      : residuals_(readings.values.n_cols), axes_(static_cast<double>(signal.axes())) {
    const arma::uword stride = signal.smoothed.mean.n_rows / signal.axes();
    for (arma::uword k = 0; k < readings.values.n_cols; ++k) {
      if (!readings.present(k)) continue;
      Residual& residual = residuals_[k];
      for (arma::uword axis = 0, i = state; axis < signal.axes(); ++axis, i += stride) {
        const double miss = readings.values.at(axis, k) - signal.smoothed.mean.at(i, k);
        const double precision = 1 / (readings.variance * readings.shapes.at(axis, k));
        residual.square += miss * miss * precision;
        residual.uncertainty += signal.smoothed.covariance.at(i, i, k) * precision;
      }
      if (readings.weights[k] == 0) continue;
      misfit_ += readings.weights[k] * residual.square;
      leverage_ += readings.weights[k] * residual.uncertainty;
      count_ += axes_;
    }
  }

  [[nodiscard]] double misfit() const { return misfit_; }
  [[nodiscard]] double leverage() const { return leverage_; }
  [[nodiscard]] double freedom() const { return std::max(count_ - leverage_, 0.0); }

  /// Gives the readings Student's weights, drops the outliers and takes back the others. False if
  /// any changed sides.
  bool reweigh(Readings& readings) const {
    const double tails = degrees_of_freedom(readings);
    arma::vec weights = readings.weights;
    bool settled = true;
    for (arma::uword k = 0; k < residuals_.size(); ++k) {
      if (!readings.present(k)) continue;
      const auto [square, uncertainty] = residuals_[k];
      const bool was_out = readings.weights[k] == 0;
      // An outlier drags the track from its neighbours, so only the worst of a group goes at once.
      const bool out = was_out ? square > outlier_square * (1 + uncertainty / axes_)
                               : square > outlier_square && is_worst_nearby(readings, k);
      const double expected = was_out ? square / (1 + uncertainty / axes_) : square + uncertainty;
      weights[k] = out ? 0 : (tails + axes_) / (tails + expected);
      settled = settled && out == was_out && std::abs(weights[k] - readings.weights[k]) < 0.05;
    }
    readings.weights = std::move(weights);
    return settled;
  }

 private:
  [[nodiscard]] bool is_worst_nearby(const Readings& readings, arma::uword k) const {
    for (arma::uword j = k - std::min<arma::uword>(k, 2); j <= k + 2 && j < residuals_.size(); ++j) {
      if (readings.accepted(j) && residuals_[j].square > residuals_[k].square) return false;
    }
    return true;
  }

  /// Of the Student's t whose upper decile stands to its median as that of the residuals does,
  /// when each is left out in turn. For the Gaussian that ratio is 3.32 in two axes and 5.95 in
  /// one, and it grows by about 2.2 over the degrees of freedom.
  [[nodiscard]] double degrees_of_freedom(const Readings& readings) const {
    std::vector<double> squares;
    for (arma::uword k = 0; k < residuals_.size(); ++k) {
      const double leverage = residuals_[k].uncertainty / axes_;
      const double kept = 1 - readings.weights[k] * leverage;
      if (readings.accepted(k) && kept > 1e-6) squares.push_back(residuals_[k].square / kept / (kept + leverage));
    }
    if (squares.size() < 50) return 10;
    const double ratio = quantile(squares, 0.9) / (quantile(squares, 0.5) + 1e-300) / (axes_ == 2 ? 3.32 : 5.95);
    return std::clamp(2.2 / std::max(ratio - 1, 1e-3), 3.0, 100.0);
  }

  std::vector<Residual> residuals_;
  double axes_;
  double misfit_ = 0;
  double leverage_ = 0;
  double count_ = 0;
};

/// Gives a step whose change is far beyond the density a density of its own.
void boost_manoeuvres(Signal& signal, const TrackOptions& options) {
  const int states = axis_states(options.motion);
  const arma::mat& mean = signal.smoothed.mean;
  for (arma::uword k = 1; k < mean.n_cols; ++k) {
    const AxisStep step = axis_step(options.motion, options.time_constant, signal.density,
                                    signal.times[k] - signal.times[k - 1]);
    const int last = states - 1;
    double variance = 0;
    for (int j = 0; j < states; ++j) variance += std::pow(step.factor.at(last * states / 2 + j), 2);
    double change = 0;
    for (arma::uword i = last; i < mean.n_rows; i += states) {
      change += std::pow(mean.at(i, k) - step.transition.at(states * states - 1) * mean.at(i, k - 1), 2);
    }
    signal.boosts[k] = variance > 0 ? std::max(1.0, change / variance / manoeuvre_square) : 1;
  }
}

/// Takes in the last pass. False if the weights have yet to settle.
bool examine(Signal& signal, const TrackOptions& options, bool judge, SignalEvidence& evidence) {
  const Comparison position(signal, signal.position, 0);
  const Comparison velocity(signal, signal.velocity, 1);
  const auto unknown_at_start = static_cast<double>(signal.smoothed.mean.n_rows);
  evidence.position.add({position.misfit() * signal.position.variance, position.freedom()});
  evidence.velocity.add({velocity.misfit() * signal.velocity.variance, velocity.freedom()});
  evidence.motion.add(
      {std::max(signal.outcome.report.misfit - position.misfit() - velocity.misfit(), 0.0) * signal.density,
       std::max(position.leverage() + velocity.leverage() - unknown_at_start, 0.0)});
  if (!options.robust) return true;
  if (!judge) return false;

  if (!options.process_noise) boost_manoeuvres(signal, options);
  const arma::vec before = signal.position.weights;
  const bool settled = position.reweigh(signal.position);
  if (!signal.moves()) signal.position.weights = before;
  return velocity.reweigh(signal.velocity) && settled;
}

bool update_noise(Signal& signal, const SignalEvidence& evidence, const NoiseLevels& borrowed,
                  const TrackOptions& options) {
  // Sensors are much alike from one target to the next; motions are not.
  constexpr double sensor_freedom = 10;
  constexpr double motion_freedom = 2;
  Readings& position = signal.position;
  Readings& velocity = signal.velocity;
  const bool motion_settled =
      options.process_noise || evidence.motion.settle(signal.density, signal.least_density, borrowed.density, motion_freedom);
  const bool position_settled =
      options.measurement_noise || evidence.position.settle(position.variance, position.least_variance, borrowed.position, sensor_freedom);
  const bool velocity_settled =
      evidence.velocity.settle(velocity.variance, velocity.least_variance, borrowed.velocity, sensor_freedom);
  signal.noise_known = signal.noise_known || evidence.position.freedom + evidence.motion.freedom > 0.5;
  return motion_settled && position_settled && velocity_settled;
}

}  // namespace

void refine(std::span<Signal* const> signals, const NoiseLevels& borrowed, const TrackOptions& options,
            bool jointly) {
  const bool given = options.process_noise && options.measurement_noise;
  std::vector<Signal*> active;
  for (Signal* signal : signals) {
    if (options.robust || !given || !signal->velocity.values.is_empty()) active.push_back(signal);
  }
  TrackOptions quick = options;
  quick.method = Method::likelihood;  // never has to start again
  for (int round = 0; round < most_rounds && !active.empty(); ++round) {
    constexpr double rough = 1e-4;
    smooth_signals(active, quick, rough);
    std::erase_if(active, [](const Signal* signal) { return !(signal->outcome.report.loss <= rough); });
    SignalEvidence shared;
    std::vector<Signal*> unsettled;
    for (Signal* signal : active) {
      SignalEvidence own;
      const bool weighed = examine(*signal, options, given || round >= warm_up, jointly ? shared : own);
      if (!jointly && !(update_noise(*signal, own, borrowed, options) && weighed)) unsettled.push_back(signal);
    }
    for (Signal* signal : jointly ? active : std::vector<Signal*>()) {
      if (!update_noise(*signal, shared, borrowed, options) || round < warm_up) unsettled = active;
    }
    active = std::move(unsettled);
  }
}

}  // namespace twofilter::detail
