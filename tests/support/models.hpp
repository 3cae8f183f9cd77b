// Models and data for tests.
#pragma once

#include <armadillo>
#include <random>

#include "twofilter/sensors.hpp"

namespace twofilter::test {

/// The standard fixes its engines but not its distributions, so these are written out: a seed then
/// means the same input with every standard library.
class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  int between(int least, int most) {
    return least + static_cast<int>(uniform(0, 1) * (most - least + 1));
  }
  bool chance(double p) { return uniform(0, 1) < p; }
  double uniform(double least, double most) {
    return std::min(static_cast<double>(engine_()) * 0x1p-64, 1 - 0x1p-53) * (most - least) + least;
  }
  arma::mat normal(arma::uword rows, arma::uword columns);
  /// Multiples of 1/16, whose products are exact: a rank is then the true rank of the doubles.
  arma::mat coarse(arma::uword rows, arma::uword columns);
  arma::mat covariance(arma::uword n, arma::uword rank);
  /// Well conditioned.
  arma::mat definite(arma::uword n) { return covariance(n, n) + arma::eye(n, n) / 2; }

 private:
  std::mt19937_64 engine_;
};

/// The seeds of a property test: so many from 0 on, unless the environment has other numbers in
/// TWOFILTER_FIRST_SEED and TWOFILTER_RANDOM_MODELS.
std::vector<unsigned> seeds(unsigned count);

/// The costliest tests divide their seeds by this, since sanitizers make them many times slower.
#ifdef __SANITIZE_ADDRESS__
inline constexpr unsigned slowness = 6;
#else
inline constexpr unsigned slowness = 1;
#endif

/// Position and velocity, with the position measured.
Model constant_velocity(double dt = 1, double density = 0.1, double variance = 1);

/// A time-varying model with nonsingular noise and offsets. Its transitions have this rank.
Model generic_model(Random& random, arma::uword states, arma::uword components, std::size_t steps,
                    arma::uword rank);

/// Measurements drawn from the model.
arma::mat draw_measurements(Random& random, const Model& model, std::size_t steps);

struct Flight {
  arma::vec times;
  arma::mat truth;
  arma::mat measurements;
};

/// A path from `start` and its measurements, about a second apart and now and then at one time.
Flight fly(Random& random, const TimedModel& model, const arma::vec& start, arma::uword steps);

}  // namespace twofilter::test
