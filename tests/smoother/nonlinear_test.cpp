// Nonlinear models on which a poor start gives a wrong path, or that have no single right one.
#include <doctest/doctest.h>

#include <numbers>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using enum Quantity;
constexpr double degree = std::numbers::pi / 180;

double worst_error(const arma::vec& mean, const arma::mat& covariance, const arma::vec& truth) {
  return arma::abs((mean - truth) / arma::sqrt(covariance.diag())).max();
}

double worst_error(const Estimates& estimates, const arma::mat& truth) {
  double worst = 0;
  for (arma::uword k = 0; k < truth.n_cols; ++k)
    worst = std::max(
        worst, worst_error(estimates.mean.col(k), estimates.covariance.slice(k), truth.col(k)));
  return worst;
}

/// None that claims to be the answer is 6 deviations from the truth, and 98% do.
template <class Draw>
void check_runs(const std::string& name, const TimedModel& model, arma::uword steps, Draw start) {
  const std::vector<unsigned> all_seeds = seeds(50);
  std::size_t answers = 0;
  double worst = 0;
  for (const unsigned seed : all_seeds) {
    CAPTURE(name);
    CAPTURE(seed);
    Random random(seed);
    const Flight flight = fly(random, model, start(random), steps);
    const Smoothed result = smooth(model, flight.times, flight.measurements);
    if (!result.converged || !result.ambiguity.empty()) continue;
    ++answers;
    worst = std::max(worst, worst_error(result, flight.truth));
    CHECK(worst_error(result, flight.truth) < 6);
  }
  MESSAGE(name, ": ", answers, " of ", all_seeds.size(), " converge; at worst ", worst,
          " deviations");
  CHECK(50 * answers >= 49 * all_seeds.size());
}

TimedModel bearings(double position_sd) {
  const arma::vec sd{position_sd, 2, position_sd, 2};
  return {Motion::constant_velocity(2, 0.01),
          {{{azimuth}, {degree}}},
          Prior{{500, -10, 1500, 0}, arma::diagmat(arma::square(sd))}};
}

TimedModel anchors(const arma::mat& places, double sd) {
  TimedModel model{Motion::constant_velocity(places.n_cols, 0.001)};
  for (arma::uword i = 0; i < places.n_rows; ++i)
    model.sensors.push_back({{range}, {sd}, places.row(i).t()});
  return model;
}

const arma::mat ceiling{{0, 0, 3}, {20, 0, 3}, {20, 15, 3}, {0, 15, 3}};

}  // namespace

TEST_CASE("bearings from one sensor follow the prior, and do not collapse onto the sensor") {
  for (const auto& [sd, steps] : {std::pair{100, 100}, {200, 40}, {200, 100}}) {
    const TimedModel model = bearings(sd);
    check_runs("bearings", model, steps, [&](Random& random) -> arma::vec {
      return model.prior->mean + arma::sqrt(model.prior->covariance) * random.normal(4, 1);
    });
  }
}

TEST_CASE("ranges to anchors find the target, inside them or outside") {
  const auto anywhere = [](Random& random) {
    return arma::vec{random.uniform(-30, 50), random.uniform(-1, 1), random.uniform(-30, 50),
                     random.uniform(-1, 1)};
  };
  check_runs("three anchors", anchors({{0, 0}, {20, 0}, {5, 15}}, 0.1), 40, anywhere);
  check_runs("anchors in a room",
             anchors({{0, 0, 3}, {20, 0, 0.5}, {20, 15, 3}, {0, 15, 0.5}}, 0.05), 30,
             [](Random& random) {
               return arma::vec{random.uniform(2, 18), random.uniform(-0.3, 0.3),
                                random.uniform(2, 13), random.uniform(-0.3, 0.3),
                                random.uniform(0, 3),  0};
             });
}

TEST_CASE("under anchors that lie nearly in a plane, a path does not end up half in the mirror") {
  const TimedModel model = anchors({{0, 0, 3}, {20, 0, 3.1}, {20, 15, 2.9}, {0, 15, 3.2}}, 0.05);
  for (const unsigned seed : seeds(300 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const arma::vec start{random.uniform(2, 14), 0.2, random.uniform(2, 14), -0.1, 1, 0};
    TimedModel steady = model;
    steady.motion = Motion::constant_velocity(3, 1e-5);
    const Flight flight = fly(random, steady, start, 20);
    const Smoothed result = smooth(model, flight.times, flight.measurements);
    if (result.converged && result.ambiguity.empty()) CHECK(worst_error(result, flight.truth) < 6);
  }
}

TEST_CASE("a path across or along nearly aligned anchors is right, or is called ambiguous") {
  struct Case {
    arma::mat places;
    arma::vec start;
  };
  const std::array<Case, 4> cases{
      {{{{0, 0}, {50, 0.3}, {100, 0}}, {20, 0.1, 25, -1}},
       {{{0, 0}, {50, 3}, {100, 0}}, {20, 1, 5, 0}},
       {{{0, 0, 0}, {100, 0, 0}, {0, 100, 0}, {100, 100, 0.3}}, {20, 1, 30, 0.5, -25, 0}},
       {{{0, 0, 0}, {30, 0.2, 0}, {60, 0, 0.2}, {100, 0, 0}}, {20, 1, 30, 0.5, 20, 0}}}};
  for (const unsigned seed : seeds(48 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const auto& [places, start] = cases.at(seed % 8 == 3 ? 3 : seed % 3);
    TimedModel model = anchors(places, 0.3);
    model.motion = Motion::constant_velocity(places.n_cols, 0.01);
    const arma::vec sd = arma::repmat(arma::vec{30, 1.5}, places.n_cols, 1);
    if (seed % 2 == 0)
      model.prior = {start + sd % random.normal(sd.n_elem, 1), arma::diagmat(arma::square(sd))};
    const Flight flight = fly(random, model, start, 50);
    const Smoothed result = smooth(model, flight.times, flight.measurements);
    if (result.converged && result.ambiguity.empty()) CHECK(worst_error(result, flight.truth) < 6);
  }
}

TEST_CASE("a mirror image that fits as well is named, unless a prior settles it") {
  Random random(1);
  TimedModel model = anchors(ceiling, 0.05);
  const Flight flight = fly(random, model, {3, 0.5, 4, 0.1, 1, 0}, 10);
  Smoothed result = smooth(model, flight.times, flight.measurements);
  CHECK(result.converged);
  CHECK(result.ambiguity.find("mirror image") != std::string::npos);
  CHECK(std::abs(result.mean(4, 0) - 3) == doctest::Approx(2).epsilon(0.1));

  for (const double height : {1, 5}) {
    model.prior = {{10, 0, 7, 0, height, 0}, arma::diagmat(arma::vec{100, 1, 100, 1, 0.5, 0.01})};
    result = smooth(model, flight.times, flight.measurements);
    CHECK(result.ambiguity.empty());
    CHECK(std::abs(result.mean(4, 0) - height) < 0.3);
  }
}

TEST_CASE("measurements that leave the path open say so, and claim no accuracy") {
  Random random(2);
  TimedModel model = bearings(100);
  std::string expected = "bearings leave the range open";
  SUBCASE("no prior") { model.prior.reset(); }
  SUBCASE("a prior that tells nothing") { model.prior->covariance = 1e12 * arma::eye(4, 4); }
  SUBCASE("ranges from one place") {
    model = anchors(arma::zeros(1, 2), 1);
    expected = "leave the direction open";
  }
  const Flight flight = fly(random, model, {500, -10, 1500, 0}, 60);
  const Smoothed result = smooth(model, flight.times, flight.measurements);
  CHECK_FALSE(result.converged);
  CHECK(result.ambiguity.find(expected) != std::string::npos);
  CHECK(std::isinf(result.covariance(0, 0, 30)));
}

TEST_CASE("a radar's track needs no prior for sigma points, and a stream's may be at the radar") {
  for (const unsigned seed : seeds(10 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    TimedModel model{Motion::constant_velocity(2, 0.1),
                     {{{Quantity::range, Quantity::azimuth}, {15, 0.003}}}};
    const Flight flight =
        fly(random, model, {5000 * std::cos(seed), 8, 5000 * std::sin(seed), 5}, 30);
    const Smoothed expected = smooth(model, flight.times, flight.measurements);
    model.linearisation = Linearisation::sigma_points;
    CHECK(error_in_deviations(smooth(model, flight.times, flight.measurements), expected) < 0.02);

    FixedLagSmoother stream({model.motion, model.sensors,
                             Prior{arma::zeros(4), arma::diagmat(arma::vec{1e8, 1e4, 1e8, 1e4})}},
                            Lag::steps(5));
    for (arma::uword k = 0; k < 30; ++k)
      stream.push(flight.times[k], 0, flight.measurements.col(k));
    CHECK(arma::abs(stream.filtered().mean - expected.mean.col(29)).max() < 1);
  }
}

TEST_CASE("a turning stream that has rested for long drives off straight") {
  const TimedModel model{Motion::estimated_turn(2, 0.5, 1e-5),
                         {{{Quantity::x, Quantity::y}, {5, 5}}}};
  for (const unsigned seed : seeds(10 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    FixedLagSmoother stream(model, Lag::steps(5));
    const int rest = seed % 2 == 0 ? 450 : 2000;
    const arma::vec velocity{15 * std::cos(seed), 15 * std::sin(seed)};
    arma::vec place(2, arma::fill::zeros);
    for (int k = 0; k < rest + 120; ++k) {
      place += std::clamp((k - rest) / 10.0, 0.0, 1.0) * velocity;
      stream.push(k, 0, arma::vec(place + 5 * random.normal(2, 1)));
    }
    const auto last = stream.filtered();
    CHECK(std::abs(last.mean[4]) < 6 * std::sqrt(last.covariance(4, 4)));
    CHECK(std::abs(last.mean[0] - place[0]) < 6 * std::sqrt(last.covariance(0, 0)));
  }
}

TEST_CASE("sensors of one's own need no prior") {
  const auto own = [](const arma::mat& places, bool angles) {
    return Sensor{.sd = arma::ones(places.n_rows) * (angles ? 0.002 : 1),
                  .function = [=](const arma::vec& state, double) -> arma::vec {
                    const arma::vec east = state[0] - places.col(0);
                    const arma::vec north = state[2] - places.col(1);
                    return angles ? arma::vec(arma::atan2(north, east)) : arma::hypot(east, north);
                  },
                  .angles = std::vector(places.n_rows, angles)};
  };
  const auto anywhere = [](Random& random) {
    return arma::vec{random.uniform(-2000, 2000), 5, random.uniform(1000, 3000), -3};
  };
  const Motion motion = Motion::constant_velocity(2, 0.05);
  check_runs("own bearings", {motion, {own({{-500, 0}, {500, 0}}, true)}}, 20, anywhere);
  check_runs("own ranges", {motion, {own({{-500, 0}, {500, 0}, {0, 400}}, false)}}, 20, anywhere);
}

TEST_CASE("a stream that estimates its turn holds a straight flight without a prior") {
  const TimedModel model{Motion::estimated_turn(2, 1, 1e-5), {{{x, y}, {100, 100}}}};
  double worst = 0;
  for (const unsigned seed : seeds(50)) {
    CAPTURE(seed);
    Random random(seed);
    const double heading = random.uniform(0, 360) * degree;
    const arma::vec start{0, 180 * std::cos(heading), 0, 180 * std::sin(heading), 0};
    const auto truth = [&](double time) { return model.motion.advance(start, time); };
    FixedLagSmoother stream(model, Lag::steps(seed % 3 * 5));
    double error = 0;
    for (int time = 0; time < 100; ++time) {
      stream.push(time, measure(model, truth(time), time) + 100 * random.normal(2, 1));
      for (const TimedEstimate& estimate : stream.matured())
        error =
            std::max(error, worst_error(estimate.mean, estimate.covariance, truth(estimate.time)));
    }
    CHECK(error < 6);
    worst = std::max(worst, error);
  }
  MESSAGE("turning stream: at worst ", worst, " deviations");
}

}  // namespace twofilter::test
