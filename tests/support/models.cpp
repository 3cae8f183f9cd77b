#include "support/models.hpp"

#include <numeric>

namespace twofilter::test {
namespace {

arma::vec draw(Random& random, const arma::mat& covariance) {
  arma::vec values;
  arma::mat vectors;
  arma::eig_sym(values, vectors, covariance);
  values.elem(arma::find(values < 1e-13 * values.max())).zeros();
  arma::vec result = vectors * (arma::sqrt(values) % random.normal(values.n_elem, 1));
  result.elem(arma::find(covariance.diag() == 0)).zeros();
  return result;
}

}  // namespace

arma::mat Random::normal(arma::uword rows, arma::uword columns) {
  arma::mat result(rows, columns);
  for (arma::uword i = 0; i < result.n_elem;) {  // by Marsaglia's polar method
    const double a = uniform(-1, 1);
    const double b = uniform(-1, 1);
    const double square = a * a + b * b;
    if (square > 1 || square == 0) continue;
    const double scale = std::sqrt(-2 * std::log(square) / square);
    result[i++] = b * scale;
    if (i < result.n_elem) result[i++] = a * scale;
  }
  return result;
}

arma::mat Random::coarse(arma::uword rows, arma::uword columns) {
  return arma::round(16 * normal(rows, columns)) / 16;
}

arma::mat Random::covariance(arma::uword n, arma::uword rank) {
  const arma::mat factor = coarse(n, rank);
  return factor * factor.t();
}

std::vector<unsigned> seeds(unsigned count) {
  const auto setting = [](const char* name, unsigned otherwise) {
    const char* given = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
    return given != nullptr ? static_cast<unsigned>(std::stoul(given)) : otherwise;
  };
  std::vector<unsigned> result(setting("TWOFILTER_RANDOM_MODELS", count));
  std::iota(result.begin(), result.end(), setting("TWOFILTER_FIRST_SEED", 0));
  return result;
}

Model constant_velocity(double dt, double density, double variance) {
  const arma::mat noise{{dt * dt * dt / 3, dt * dt / 2}, {dt * dt / 2, dt}};
  return {.prior = {.mean = {0, 1}, .covariance = 10 * arma::eye(2, 2)},
          .transition = {.matrix = {{1, dt}, {0, 1}}, .noise = density * noise},
          .measurement = {.matrix = {{1, 0}}, .noise = {{variance}}}};
}

Model generic_model(Random& random, arma::uword states, arma::uword components, std::size_t steps,
                    arma::uword rank) {
  std::vector<arma::mat> transitions;
  std::vector<arma::mat> noises;
  for (std::size_t k = 0; k + 1 < steps; ++k) {
    const arma::mat onto = random.normal(rank, states);
    const arma::mat transition = random.normal(states, rank) * onto;
    transitions.emplace_back(rank > 0 ? 0.95 * transition / arma::norm(transition) : transition);
    noises.push_back(random.definite(states));
  }
  return {{random.normal(states, 1), random.definite(states)},
          {transitions, noises, Vectors::per_step(random.normal(states, steps - 1))},
          {random.normal(components, states), random.definite(components),
           random.normal(components, 1)}};
}

arma::mat draw_measurements(Random& random, const Model& model, std::size_t steps) {
  const auto apply = [&](const Equation& equation, std::size_t k, const arma::vec& x) -> arma::vec {
    const arma::mat matrix = equation.matrix.at(k);
    return matrix * x + equation.offset.at(k, matrix.n_rows) +
           draw(random, equation.noise.covariance(k));
  };
  arma::vec x = model.prior.mean + draw(random, model.prior.covariance);
  arma::mat measurements(model.measurement.matrix.values().n_rows, steps);
  for (std::size_t k = 0; k < steps; ++k) {
    if (k > 0) x = apply(model.transition, k - 1, x);
    measurements.col(k) = apply(model.measurement, k, x);
  }
  return measurements;
}

Flight fly(Random& random, const TimedModel& model, const arma::vec& start, arma::uword steps) {
  arma::vec sd;
  for (const Sensor& sensor : model.sensors) sd = arma::join_cols(sd, sensor.sd);
  Flight flight{arma::zeros(steps), arma::repmat(start, 1, steps), arma::mat(sd.n_elem, steps)};
  for (arma::uword k = 0; k < steps; ++k) {
    if (k > 0) {
      const double dt = k % 7 == 3 ? 0 : random.uniform(0.5, 1.5);
      flight.times[k] = flight.times[k - 1] + dt;
      flight.truth.col(k) = model.motion.advance(flight.truth.col(k - 1), dt) +
                            model.motion.noise_factor(dt) * random.normal(start.n_elem, 1);
    }
    flight.measurements.col(k) =
        measure(model, flight.truth.col(k), flight.times[k]) + sd % random.normal(sd.n_elem, 1);
  }
  return flight;
}

}  // namespace twofilter::test
