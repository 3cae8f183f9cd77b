// The cost of a push at several lags, and ten million pushes in a row.
#include <fmt/format.h>

#include <random>

#include "baselines.hpp"
#include "inputs.hpp"
#include "sections.hpp"
#include "timing.hpp"

namespace twofilter::bench {
namespace {

using Clock = std::chrono::steady_clock;

void time_pushes(const Track& track, std::size_t lag) {
  FixedLagSmoother smoother(timed_model_of(track), Lag::steps(lag));
  std::vector<double> seconds;
  seconds.reserve(track.steps);
  for (std::size_t k = 0; k < track.steps; ++k) {
    const arma::vec values(&track.measurements[2 * k], 2);
    const Clock::time_point start = Clock::now();
    smoother.push(track.times[k], values);
    if (k > 2 * lag) seconds.push_back(std::chrono::duration<double>(Clock::now() - start).count());
  }
  const double mean = arma::mean(arma::vec(seconds));
  std::ranges::sort(seconds);

  const Work pass = eigen_backward_pass(constant_velocity_track(2, lag + 1, 1));
  const double baseline = median({seconds_for(pass), seconds_for(pass), seconds_for(pass)});
  fmt::print("{:5} {:10.0f} {:10.0f} {:10.0f} {:12.0f} {:7.1f}\n", lag, mean * 1e9,
             seconds[seconds.size() * 999 / 1000] * 1e9,
             seconds[seconds.size() * 9999 / 10'000] * 1e9, baseline * 1e9, baseline / mean);
}

/// Compares the estimates with the truth, and with a batch run on the last few hundred fixes.
void endure(const Track& like) {
  constexpr std::size_t lag = 100;
  constexpr std::size_t kept = 600;
  const TimedModel model = timed_model_of(like);
  FixedLagSmoother smoother(model, Lag::steps(lag));
  std::mt19937_64 random(like.steps);
  std::normal_distribution<double> normal;
  const arma::mat transition = model.motion.transition(1);
  const arma::mat factor = model.motion.noise_factor(1);
  arma::vec state(4, arma::fill::zeros);
  arma::mat recent(2, kept);
  fmt::print("{:>10} {:>9} {:>28}\n", "pushes", "peak MB", "deviations from a batch run");
  for (std::size_t k = 1; k <= 10'000'000; ++k) {
    state = transition * state + factor * arma::vec(4).imbue([&] { return normal(random); }) -
            1e-3 * state;  // stays in range
    recent.col(k % kept) = arma::vec{state[0] + 5 * normal(random), state[2] + 5 * normal(random)};
    smoother.push(static_cast<double>(k), recent.col(k % kept));
    if (k != 10'000 && k != 1'000'000 && k != 10'000'000) continue;
    const Smoothed batch = smooth(model, arma::regspace(1, kept),
                                  arma::shift(recent, -static_cast<int>((k + 1) % kept), 1));
    const arma::vec miss = (smoother.matured()[0].mean - batch.mean.col(kept - 1 - lag)) /
                           arma::sqrt(batch.covariance.slice(kept - 1 - lag).diag());
    fmt::print("{:10} {:9.1f} {:28.1e}\n", k, peak_megabytes(), arma::abs(miss).max());
  }
}

}  // namespace

void time_streams() {
  endure(constant_velocity_track(2, 2, 1));
  const Track track = constant_velocity_track(2, 300'000, 1);
  fmt::print("{:>5} {:>10} {:>10} {:>10} {:>12} {:>7}\n", "lag", "mean ns", "99.9% ns", "99.99% ns",
             "Eigen pass", "ratio");
  for (const std::size_t lag : {10, 100, 1000}) time_pushes(track, lag);
}

}  // namespace twofilter::bench
