#include "workload.hpp"

#include <armadillo>
#include <random>

namespace twofilter::bench {
namespace {

void append(std::vector<double>& to, const arma::mat& matrix) {
  to.insert(to.end(), matrix.begin(), matrix.end());
}

arma::mat normal(std::mt19937_64& random, int rows, int columns) {
  std::normal_distribution<double> law;
  return arma::mat(rows, columns).imbue([&] { return law(random); });
}

/// Draws a track. `step(dt)` gives the transition and its noise.
template <class Step>
Track draw(const arma::mat& sensor, std::size_t steps, unsigned seed, Step step) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> interval(0.5, 1.5);
  const auto n = static_cast<int>(sensor.n_cols);
  const auto m = static_cast<int>(sensor.n_rows);
  Track track{.states = n, .components = m, .steps = steps, .times = {0.0}};
  append(track.prior_mean, arma::zeros(n));
  append(track.prior_covariance, 100 * arma::eye(n, n));
  append(track.measurement_matrix, sensor);
  append(track.measurement_noise, 25 * arma::eye(m, m));
  arma::vec x = 10 * normal(random, n, 1);
  for (std::size_t k = 0; k < steps; ++k) {
    if (k > 0) {
      track.times.push_back(track.times.back() + interval(random));
      const auto [transition, noise] = step(track.times[k] - track.times[k - 1]);
      append(track.transitions, transition);
      append(track.process_noises, noise);
      x = transition * x + arma::chol(noise, "lower") * normal(random, n, 1);
    }
    append(track.measurements, sensor * x + 5 * normal(random, m, 1));
  }
  return track;
}

}  // namespace

Track constant_velocity_track(int axes, std::size_t steps, unsigned seed) {
  const arma::mat each = arma::eye(axes, axes);
  return draw(arma::kron(each, arma::mat{{1, 0}}), steps, seed, [&](double dt) {
    const arma::mat noise{{dt * dt * dt / 3, dt * dt / 2}, {dt * dt / 2, dt}};
    return std::pair<arma::mat, arma::mat>(arma::kron(each, arma::mat{{1, dt}, {0, 1}}),
                                           arma::kron(each, density * noise));
  });
}

Track coupled_track(int states, int components, std::size_t steps, unsigned seed) {
  std::mt19937_64 random(states);  // one model for all seeds
  const arma::mat turn = normal(random, states, states);
  const arma::mat drift =
      0.2 * (turn - turn.t()) / arma::norm(turn) - 0.1 * arma::eye(states, states);
  const arma::mat root = normal(random, states, states);
  const arma::mat noise = arma::symmatl(root * root.t()) / states + arma::eye(states, states) / 10;
  return draw(normal(random, components, states), steps, seed, [&](double dt) {
    return std::pair<arma::mat, arma::mat>(arma::eye(states, states) + dt * drift, dt * noise);
  });
}

Track dense_track(int states, int components, std::size_t steps, bool constant) {
  std::mt19937_64 random(states);
  const arma::mat turn = normal(random, states, states) / std::sqrt(states);
  const arma::mat root = normal(random, states, states) / std::sqrt(states);
  const arma::mat unit = arma::eye(states, states);
  const arma::mat noise = arma::symmatl(root * root.t()) + unit / 10;
  Track track = draw(normal(random, components, states), steps, 1, [&](double interval) {
    const double dt = interval / 10;
    return std::pair<arma::mat, arma::mat>(arma::expmat(dt * (turn - turn.t() - unit / 5)),
                                           dt * noise);
  });
  track.measurement_noise.clear();
  append(track.measurement_noise, arma::eye(components, components));
  track.measurements.clear();
  append(track.measurements, normal(random, components, static_cast<int>(steps)));
  track.constant = constant;
  return track;
}

Answer answer_for(const Track& track) {
  const std::size_t n = track.states;
  return {std::vector<double>(n * track.steps), std::vector<double>(n * n * track.steps)};
}

}  // namespace twofilter::bench
