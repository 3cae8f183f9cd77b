#include "twofilter/motion.hpp"

#include <doctest/doctest.h>

#include <numbers>

#include "sensors/sensing.hpp"
#include "support/dense.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::test {
namespace {

double entrywise_error(const arma::mat& actual, const arma::mat& expected) {
  return arma::mat(arma::abs(actual - expected) / (arma::abs(expected) + 1e-300)).max();
}

}  // namespace

TEST_CASE("the polynomial motions equal their textbook forms, and Van Loan's method equals them") {
  const Motion chain =
      Motion::continuous({{0, 1, 0}, {0, 0, 1}, {0, 0, 0}}, arma::diagmat(arma::vec{0, 0, 2}), 1);
  for (const double t : {0.0, 1e-6, 0.3, 86'400.0}) {
    const auto power = [t](int n) { return std::pow(t, n); };
    const arma::mat f{{1, t, t * t / 2}, {0, 1, t}, {0, 0, 1}};
    const arma::mat q = 2 * arma::mat{{power(5) / 20, power(4) / 8, power(3) / 6},
                                      {power(4) / 8, power(3) / 3, power(2) / 2},
                                      {power(3) / 6, power(2) / 2, t}};
    for (const Motion& motion : {Motion::constant_acceleration(1, 2), chain}) {
      CHECK(entrywise_error(motion.transition(t), f) < 1e-14);
      CHECK(entrywise_error(motion.noise(t), q) < 1e-13);
    }
    const arma::mat axes = arma::eye(3, 3);
    CHECK(entrywise_error(Motion::constant_velocity(3, 2).noise(t),
                          arma::kron(axes, q.submat(1, 1, 2, 2))) < 1e-14);
    CHECK(entrywise_error(Motion::random_walk(3, 2).noise(t), 2 * t * axes) < 1e-14);
    const arma::vec held{t * t / 2, t};
    CHECK(entrywise_error(Motion::discrete_constant_velocity(1, 2).noise(t), 2 * held * held.t()) <
          1e-14);
  }
}

TEST_CASE("Singer and Ornstein-Uhlenbeck are exact from tiny steps to huge ones") {
  const double tau = 5;
  for (const double t : {2.0, 40.0, 1e6}) {
    const double e = std::exp(-t / tau);
    const Motion motion = Motion::ornstein_uhlenbeck(1, 3, tau);
    const double cross = tau * tau * (1 - e) * (1 - e) / 2;
    const arma::mat q{{tau * tau * (t - 2 * tau * (1 - e) + tau * (1 - e * e) / 2), cross},
                      {cross, tau * (1 - e * e) / 2}};
    CHECK(arma::abs(motion.transition(t) - arma::mat{{1, tau * (1 - e)}, {0, e}}).max() < 1e-13);
    CHECK(entrywise_error(motion.noise(t), 3 * q) < 1e-12);
    const arma::mat singer = Motion::singer(1, 3, tau).noise(t);
    CHECK(entrywise_error(singer.submat(1, 1, 2, 2), 3 * q) < 1e-12);
    CHECK(singer(0, 0) == doctest::Approx(1.5 * std::pow(tau, 5) *
                                          (1 - e * e + 2 * t / tau + 2 * std::pow(t / tau, 3) / 3 -
                                           2 * std::pow(t / tau, 2) - 4 * t / tau * e))
                              .epsilon(1e-10));
  }
  CHECK(entrywise_error(Motion::singer(1, 3, tau).noise(1e-9),
                        Motion::constant_acceleration(1, 3).noise(1e-9)) < 1e-9);
  CHECK(Motion::singer(2, 3, tau).noise(0).is_zero());
}

TEST_CASE("a coordinated turn goes round a circle, and two steps make one") {
  const Motion turn = Motion::coordinated_turn(3, 0.7, 0.25);
  const arma::vec quarter = turn.advance({0, 2, 0, 0, 1, 1}, 2 * std::numbers::pi);
  CHECK(relative_error(quarter, arma::vec{8, 0, 8, 2, 1 + 2 * std::numbers::pi, 1}) < 1e-14);
  const arma::mat f = turn.transition(3);
  CHECK(relative_error(turn.noise(10), f * turn.noise(7) * f.t() + turn.noise(3)) < 1e-13);
  CHECK(relative_error(Motion::coordinated_turn(2, 1, 0).noise(2),
                       Motion::constant_velocity(2, 1).noise(2)) < 1e-14);
}

TEST_CASE("the derivatives of the turn and of every sensor equal their differences") {
  const TimedModel model{Motion::estimated_turn(3, 1, 1),
                         {{.measures = {Quantity::range, Quantity::angle, Quantity::azimuth,
                                        Quantity::elevation, Quantity::range_rate, Quantity::vz},
                           .sd = arma::ones(6),
                           .position = {1, -2, 0.5}}}};
  const detail::Sensing sensing(model);
  for (const double rate : {0.0, 1e-9, 0.1, 2.0}) {
    const arma::vec state{4, 1, 2, -3, 12.5, 0.5, rate};
    CHECK(relative_error(measure(model, state, 0), arma::vec{13, std::atan2(4, 3), std::atan2(3, 4),
                                                             std::atan2(12, 5), -3.0 / 13, 0.5}) <
          1e-14);
    for (arma::uword j = 0; j < 7; ++j) {
      arma::vec nudge(7, arma::fill::zeros);
      nudge[j] = 1e-5;
      const auto& motion = model.motion;
      CHECK(
          arma::norm((motion.advance(state + nudge, 2) - motion.advance(state - nudge, 2)) / 2e-5 -
                     motion.jacobian(state, 2).col(j)) < 1e-8);
      const arma::vec slopes =
          (measure(model, state + nudge, 0) - measure(model, state - nudge, 0)) / 2e-5;
      const arma::mat rows = small::to_arma(
          sensing
              .linearise(sensing.prediction(0, 0, sensing.own_facts().memptr()), {state.memptr()})
              .rows);
      CHECK(arma::abs(rows.col(j) - slopes).max() < 1e-9);
    }
  }
}

TEST_CASE("a bad motion or sensor is refused") {
  CHECK_THROWS_WITH(std::ignore = Motion::constant_velocity(0, 1),
                    "motion.axes: is 0, but must be 1 or more");
  CHECK_THROWS_AS(std::ignore = Motion::singer(1, 1, 0), ModelError);
  CHECK_THROWS_AS(std::ignore = Motion::random_walk(1, -1), ModelError);
  CHECK_THROWS_AS(std::ignore = Motion::random_walk(1, 1).between({0, 2, 1}), DataError);
  CHECK_THROWS_WITH(
      std::ignore = measure({Motion::constant_velocity(2, 1), {{{Quantity::elevation}, {1.0}}}},
                            arma::ones(4), 0),
      "sensor[0].measures: elevation needs a motion with 3 or more axes");
}

}  // namespace twofilter::test
