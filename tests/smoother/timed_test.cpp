#include <doctest/doctest.h>

#include <numbers>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// The mean squared error of the states, in their own variances. About 1 if all is well.
double normalised_error(const Estimates& estimates, const arma::mat& truth) {
  double sum = 0;
  for (arma::uword k = 0; k < truth.n_cols; ++k) {
    sum += arma::accu(arma::square(estimates.mean.col(k) - truth.col(k)) /
                      estimates.covariance.slice(k).diag());
  }
  return sum / static_cast<double>(truth.n_elem);
}

}  // namespace

TEST_CASE("every linear motion is smoothed to the dense answer, with or without a prior") {
  Random random(1);
  for (const Motion& motion :
       {Motion::random_walk(2, 1), Motion::constant_velocity(2, 0.5),
        Motion::discrete_constant_velocity(2, 1), Motion::constant_acceleration(2, 0.1),
        Motion::singer(2, 1, 3), Motion::ornstein_uhlenbeck(2, 1, 3),
        Motion::coordinated_turn(2, 0.5, 0.2)}) {
    CAPTURE(name(motion.kind()));
    const arma::uword n = motion.states();
    TimedModel model{motion, {{{Quantity::x, Quantity::y}, {1, 2}}, {{Quantity::y}, {0.5}}}};
    Flight flight = fly(random, model, arma::ones(n), 9);
    flight.measurements(0, 4) = arma::datum::nan;
    arma::mat sensor(3, n, arma::fill::zeros);
    sensor(0, 0) = sensor(1, n / 2) = sensor(2, n / 2) = 1;
    Model matrices{{arma::ones(n), 4 * arma::eye(n, n), std::vector(n, true)},
                   motion.between(flight.times),
                   {sensor, arma::diagmat(arma::vec{1, 4, 0.25})}};
    CHECK(error_in_deviations(smooth(model, flight.times, flight.measurements),
                              dense_posterior(matrices, flight.measurements).estimates()) < 1e-8);
    matrices.prior.diffuse.clear();
    model.prior = matrices.prior;
    const DenseGaussian dense = dense_posterior(matrices, flight.measurements);
    const Smoothed result = smooth(model, flight.times, flight.measurements);
    CHECK(error_in_deviations(result, dense.estimates()) < 1e-10);
    CHECK(result.log_likelihood == doctest::Approx(dense.log_likelihood()).epsilon(1e-11));

    model.waypoints = {{8, 5 * arma::ones(n), arma::zeros(n, n)}};
    CHECK(relative_error(smooth(model, flight.times, flight.measurements).mean.col(8),
                         5 * arma::ones(n)) < 1e-12);
  }
}

TEST_CASE("nonlinear sensors start from nothing, converge, and are consistent") {
  using enum Quantity;
  const Motion plane = Motion::constant_velocity(2, 0.05);
  const auto ranger = [](double east, double north) {
    return Sensor{{range}, {1.0}, {east, north}};
  };
  const std::vector<std::pair<TimedModel, arma::vec>> cases{
      {{plane, {{{range, angle, range_rate}, {2, 0.02, 0.3}}}},
       {-300, 0, 100, -4}},  // across the cut at 180 degrees
      {{plane, {{{azimuth}, {0.01}, {0, 0}}, {{azimuth}, {0.01}, {400, 0}}}}, {-100, 6, -300, -1}},
      {{plane, {ranger(0, 0), ranger(300, 0), ranger(0, 300)}}, {-500, 3, -400, 1}},
      {{Motion::constant_velocity(3, 0.05),
        {{{range, azimuth, elevation}, {3, 0.01, 0.01}, {5, 5, 5}}}},
       {900, -9, 500, 2, 300, 1}},
      {{Motion::estimated_turn(2, 0.01, 1e-5), {{{range, angle}, {1, 0.005}}}},
       {400, 0, 0, 10, 0.15}}};
  for (std::size_t i = 0; i < cases.size(); ++i) {
    CAPTURE(i);
    double error = 0;
    for (unsigned seed = 0; seed < 10; ++seed) {
      Random random(seed);
      const Flight flight = fly(random, cases[i].first, cases[i].second, 60);
      const Smoothed result = smooth(cases[i].first, flight.times, flight.measurements);
      CHECK(result.converged);
      error += normalised_error(result, flight.truth) / 10;
    }
    CHECK(error > 0.7);
    CHECK(error < 1.4);
  }
}

TEST_CASE("a sensor of one's own gives what the built-in one gives") {
  Random random(2);
  TimedModel model{Motion::constant_velocity(2, 0.05),
                   {{{Quantity::range, Quantity::angle}, {2, 0.02}}},
                   Prior{{-280, 0, 60, 0}, arma::diagmat(arma::vec{1e4, 25, 1e4, 25})}};
  const Flight flight = fly(random, model, {-300, 0, 100, -4}, 50);
  const Smoothed built_in = smooth(model, flight.times, flight.measurements);
  model.sensors = {{.sd = {2, 0.02},
                    .function =
                        [](const arma::vec& x, double) {
                          return arma::vec{std::hypot(x[0], x[2]), std::atan2(x[2], x[0])};
                        },
                    .angles = {false, true}}};
  CHECK(error_in_deviations(smooth(model, flight.times, flight.measurements), built_in) < 1e-3);
  const Smoothed cut_short = smooth(model, flight.times, flight.measurements, {}, {.most = 1});
  CHECK_FALSE(cut_short.converged);
}

TEST_CASE("damping brings home an iteration that whole steps would throw away") {
  // Newton's method on the arctangent diverges from 3.
  const TimedModel model{
      Motion::random_walk(1, 0),
      {{.sd = {0.01},
        .function = [](const arma::vec& x, double) { return arma::vec{std::atan(x[0])}; }}},
      Prior{{3.0}, 1e4 * arma::eye(1, 1)}};
  const Smoothed result = smooth(model, {0.0}, arma::zeros(1, 1));
  CHECK(result.converged);
  CHECK(std::abs(result.mean[0]) < 1e-6);
}

TEST_CASE("fit finds the closed-form maximum of the likelihood") {
  Random random(3);
  const arma::mat values = 7 + 3 * random.normal(1, 200);
  const auto constant = [](const arma::vec& variance) {
    return Model{
        {{0.0}, arma::zeros(1, 1), {true}}, {{{1.0}}, {{0.0}}}, {{{1.0}}, {{variance[0]}}}};
  };
  const Fitted fitted = fit(constant, values, {1e4});
  CHECK(fitted.converged);
  CHECK(fitted.parameters[0] == doctest::Approx(arma::var(values.row(0))).epsilon(1e-5));
  const Fitted signed_fit = maximise([](const arma::vec& p) { return -std::pow(p[0] + 3, 2); },
                                     {0.0}, {.positive = false});
  CHECK(signed_fit.parameters[0] == doctest::Approx(-3).epsilon(1e-5));
  CHECK_THROWS_AS(std::ignore = fit(constant, values, {-1.0}), ModelError);
}

}  // namespace twofilter::test
