// Facts, biases, a prior's time, a user's motion, sigma points and disturbances, against the dense
// answer and against the truth.
#include <doctest/doctest.h>

#include <numbers>

#include "support/models.hpp"
#include "support/timed_oracle.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

using enum Quantity;
constexpr IterationOptions closely{100, 1e-7};

/// Measurements of a path drawn from the model, whose first state is drawn from its prior.
struct DrawnTrack {
  DrawnTrack(Random& random, const TimedModel& model, const arma::vec& times,
             std::vector<Facts> facts = {})
      : track{times, {}, std::move(facts)} {
    const arma::uword n = model.motion.states();
    arma::vec state =
        model.prior->mean + arma::chol(model.prior->covariance, "lower") * random.normal(n, 1);
    arma::vec drifts;
    arma::vec biases;
    for (const Sensor& sensor : model.sensors) {
      biases = arma::join_cols(biases, arma::resize(sensor.bias_sd, sensor.sd.n_elem, 1));
      drifts = arma::join_cols(drifts, arma::resize(sensor.bias_drift, sensor.sd.n_elem, 1));
    }
    const arma::uvec biased = arma::find(biases + drifts > 0);
    biases %= random.normal(biases.n_elem, 1);
    for (arma::uword k = 0; k < times.n_elem; ++k) {
      const double dt = k > 0 ? times[k] - times[k - 1] : 0;
      state = model.motion.advance(state, dt) + model.motion.noise_factor(dt) * random.normal(n, 1);
      biases += std::sqrt(dt) * drifts % random.normal(biases.n_elem, 1);
      truth.insert_cols(k, arma::join_cols(state, biases(biased)));
      arma::vec values;
      for (std::size_t s = 0; s < model.sensors.size(); ++s) {
        const Facts own = track.facts.empty() ? Facts() : track.facts[s];
        arma::mat factor = arma::diagmat(own.sd.empty() ? model.sensors[s].sd : own.sd.at(k, 0));
        if (!own.covariance.values().is_empty()) factor = arma::chol(own.covariance.at(k), "lower");
        values = arma::join_cols(values, seen_by(model, s, own, k, state, times[k]) +
                                             factor * random.normal(factor.n_cols, 1));
      }
      track.values.insert_cols(k, values + biases);
    }
  }

  TimedMeasurements track;
  arma::mat truth;
};

Prior prior_with(const arma::vec& mean, const arma::vec& sd) {
  return {mean, arma::diagmat(arma::square(sd))};
}

/// Height, speed and drag. `gusts` is the density of the noise in its speed.
Motion falling_body(bool with_jacobian, double gusts) {
  const auto slope = [](const arma::vec& s) {
    return arma::vec{s[1], std::exp(-s[0] / 7000) * s[1] * s[1] * s[2] - 9.81, 0};
  };
  MotionFunction own{.states = 3,
                     .function = [=](const arma::vec& s, double dt) -> arma::vec {
                       return s + dt * slope(s + dt / 2 * slope(s));
                     },
                     .noise = [=](double dt) -> arma::mat {
                       return arma::resize(Motion::constant_velocity(1, gusts).noise(dt), 3, 3);
                     }};
  if (!with_jacobian) return Motion::from_function(own);
  own.jacobian = [=](const arma::vec& s, double dt) -> arma::mat {
    const auto derivative = [](const arma::vec& at) {
      const double air = std::exp(-at[0] / 7000) * at[1];
      return arma::mat{
          {0, 1, 0}, {-air * at[1] * at[2] / 7000, 2 * air * at[2], air * at[1]}, {0, 0, 0}};
    };
    return arma::eye(3, 3) +
           dt * derivative(s + dt / 2 * slope(s)) * (arma::eye(3, 3) + dt / 2 * derivative(s));
  };
  return Motion::from_function(own);
}

TimedModel watched_fall(bool with_jacobian, double gusts = 0) {
  const Sensor radar{.sd = {30}, .function = [](const arma::vec& s, double /*time*/) {
                       return arma::vec{std::hypot(30e3, s[0] - 5e3)};
                     }};
  return {falling_body(with_jacobian, gusts),
          {radar},
          prior_with({60e3, -2000, 3e-4}, {500, 100, 5e-5})};
}

TimedModel two_biased_radars() {
  TimedModel model{Motion::estimated_turn(2, 0.5, 1e-7),
                   {},
                   prior_with({0, 150, 15e3, 0, 0.01}, {1e3, 20, 1e3, 20, 0.005})};
  for (const double east : {-20e3, 25e3})
    model.sensors.push_back({.measures = {range, azimuth},
                             .sd = {30, 0.002},
                             .position = {east, 0},
                             .bias_sd = {200, 0.009}});
  return model;
}

/// Over 500 runs, at the first, middle and last step. The bounds hold for the three together.
void check_consistency(const std::string& name, const TimedModel& model, const arma::vec& times,
                       const std::vector<Facts>& facts = {}) {
  const std::vector<unsigned> all = seeds(500 / slowness / slowness);
  const arma::uvec steps{0, times.n_elem / 2, times.n_elem - 1};
  arma::vec sums(3, arma::fill::zeros);
  double freedom = 0;
  for (const unsigned seed : all) {
    CAPTURE(seed);
    Random random(seed);
    const DrawnTrack trial(random, model, times, facts);
    const Smoothed result = smooth(model, trial.track, {.tolerance = 1e-6});
    REQUIRE(result.converged);
    freedom += static_cast<double>(result.mean.n_rows);
    for (arma::uword i = 0; i < 3; ++i) {
      const arma::mat& covariance = result.covariance.slice(steps[i]);
      const arma::vec sd = arma::sqrt(covariance.diag());
      const arma::vec error = (result.mean.col(steps[i]) - trial.truth.col(steps[i])) / sd;
      sums[i] += arma::dot(error, arma::solve(covariance / (sd * sd.t()), error));
    }
  }
  const double bound = 2.576 * std::sqrt(2 / freedom);
  MESSAGE(name, ": NEES per state ", sums[0] / freedom, ", ", sums[1] / freedom, ", ",
          sums[2] / freedom, ", within 1 +- ", bound);
  CHECK(arma::abs(sums / freedom - 1).max() < bound);
}

/// A turning platform in space, with one sensor of each kind of facts.
std::pair<TimedModel, std::vector<Facts>> moving_sensors(Random& random, arma::uword steps) {
  TimedModel model{
      Motion::constant_velocity(3, 0.3),
      {{.measures = {range, azimuth, elevation, range_rate},
        .sd = {1, 1, 1, 1},
        .bias_sd = {5, 0.01, 0, 0}},
       {.measures = {x, vy}, .sd = {1, 1}, .bias_drift = {0.4, 0}},
       {.measures = {relative_x, relative_y, relative_z}, .sd = {3, 3, 3}, .position = {5, 6, 7}}},
      prior_with({200, 3, -150, 4, 60, 0}, {20, 2, 20, 2, 20, 2})};
  arma::cube covariances(4, 4, steps);
  const arma::mat scale = arma::diagmat(arma::vec{1, 0.005, 0.005, 0.3});
  covariances.each_slice(
      [&](arma::mat& each) { each = arma::symmatl(scale * random.definite(4) * scale); });
  const arma::mat angles = arma::diagmat(arma::vec{3, 0.2, 0.2}) * random.normal(3, steps);
  return {model,
          {{{}, covariances, 30 * random.normal(3, steps), 5 * random.normal(3, steps), angles},
           {.sd = 1 + arma::abs(random.normal(2, steps))},
           {.orientation = {0.7}}}};
}

}  // namespace

TEST_CASE("facts and biases give the dense answer, by Jacobians and by sigma points") {
  for (const unsigned seed : seeds(12 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    auto [model, facts] = moving_sensors(random, 7);
    if (seed % 2 == 1) model.linearisation = Linearisation::sigma_points;
    DrawnTrack trial(random, model, {0, 1, 1, 2.5, 3, 5, 6}, facts);
    trial.track.values.for_each(
        [&](double& value) { value = random.chance(0.3) ? arma::datum::nan : value; });
    const Smoothed result = smooth(model, trial.track, {}, closely);
    CHECK(miss_of_dense(model, trial.track, result) < 1e-5);
    BatchSmoother batch;
    CHECK(error_in_deviations(batch.smooth(model, std::span(&trial.track, 1))[0], result) < 1e-3);

    // A stream linearises only once, so it comes near and no nearer.
    FixedLagSmoother stream(model, Lag::steps(10));
    for (arma::uword k = 0; k < 7; ++k)
      stream.push(trial.track.times[k], trial.track.values.col(k), facts_at(facts, k));
    stream.flush();
    CHECK(error_in_deviations(
              {stream.matured()[3].mean, Matrices(stream.matured()[3].covariance).values()},
              {result.mean.col(3), result.covariance.slices(3, 3)}) < 0.5);
  }
  Random random(0);
  CHECK(state_names(moving_sensors(random, 1).first).back() == "bias1_x");
}

TEST_CASE("a stream of linear sensors with their own noise is the dense answer, in any order") {
  for (const unsigned seed : seeds(24 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    TimedModel model{Motion::constant_velocity(2, 0.5),
                     {{{x, y}, {2, 2}}},
                     prior_with({0, 1, 0, 1}, {9, 3, 9, 3})};
    if (seed % 3 == 0) model.sensors[0].bias_sd = model.sensors[0].bias_drift = {0.5, 0};
    // The axes are apart at first, and then tied by a covariance that may be singular.
    arma::cube covariances(2, 2, 10);
    for (arma::uword k = 0; k < 10; ++k)
      covariances.slice(k) =
          k < 5 ? arma::mat(arma::diagmat(random.definite(2))) : random.definite(2);
    DrawnTrack trial(random, model, arma::regspace(0, 9), {{.covariance = covariances}});
    if (seed % 2 == 0) covariances.slice(7) = {{1, 2}, {2, 4}};
    trial.track.facts[0].covariance = covariances;
    trial.track.values(seed % 2, 8) = arma::datum::nan;
    const Smoothed result = smooth(model, trial.track);
    CHECK(miss_of_dense(model, trial.track, result) < 1e-7);

    FixedLagSmoother stream(model, Lag::steps(3));
    for (const arma::uword k : {1, 0, 2, 3, 6, 4, 5, 7, 9, 8})
      stream.push(trial.track.times[k], 0, trial.track.values.col(k),
                  facts_at(trial.track.facts, k)[0]);
    const TimedEstimate estimate = stream.matured()[0];
    CHECK(estimate.time == 6);
    CHECK(relative_error(estimate.mean, result.mean.col(6)) < 1e-11);
    CHECK(relative_error(estimate.covariance, result.covariance.slice(6)) < 1e-11);
    CHECK(stream.log_likelihood() == doctest::Approx(result.log_likelihood).epsilon(1e-11));
  }
}

TEST_CASE("a prior with a time stays at that time") {
  TimedModel model{
      Motion::constant_velocity(1, 0.1), {{{x}, {30}}}, prior_with({1000, 100}, {2.5, 1})};
  model.prior_time = 10;
  TimedModel moved = model;
  const arma::mat step = model.motion.transition(2);
  moved.prior = {step * model.prior->mean,
                 step * model.prior->covariance * step.t() + model.motion.noise(2)};
  moved.prior_time.reset();
  const TimedMeasurements track{{12, 13, 15}, {{1190, 1320, 1480}}};
  const Smoothed result = smooth(model, track, {.lag_one_covariance = true, .disturbances = true});
  CHECK(miss_of_dense(moved, track, result) < 1e-8);
  CHECK(result.lag_one_covariance.n_slices == 2);
  CHECK(result.process_disturbances.mean.n_cols == 2);
  CHECK_THROWS_AS(std::ignore = smooth(model, {9, 13, 15}, track.values), DataError);

  FixedLagSmoother stream(model, Lag::steps(5));
  CHECK(relative_error(stream.predict(12).covariance, moved.prior->covariance) < 1e-13);
  for (const arma::uword k : {2, 0, 1}) stream.push(track.times[k], track.values.col(k));
  CHECK(stream.push(7, {700.0}) == PushStatus::too_old);
  CHECK(std::abs(stream.at(10).mean[0] - 1000) < 1);
  CHECK(relative_error(stream.at(12).mean, result.mean.col(0)) < 1e-12);
  CHECK(stream.log_likelihood() == doctest::Approx(result.log_likelihood));
}

TEST_CASE("biases go with a destination") {
  TimedModel model{Motion::random_walk(1, 1),
                   {{.measures = {x}, .sd = {1}, .bias_sd = {2}, .bias_drift = {0.5}}},
                   prior_with({0}, {3})};
  const TimedMeasurements track{{0, 1, 3, 4}, {{1, 2, 0, 3}}};
  model.waypoints = {{3, {0}, {arma::vec{13}}, {arma::vec{9}}}};  // the law that it has anyway
  const Smoothed result = smooth(model, track);
  model.waypoints.clear();
  CHECK(miss_of_dense(model, track, result) < 1e-8);
}

TEST_CASE("a user's motion gives the dense answer, from any start and by either linearisation") {
  for (const unsigned seed : seeds(4)) {
    CAPTURE(seed);
    Random random(seed);
    TimedModel model = watched_fall(seed % 2 == 0);
    if (seed >= 2) model.linearisation = Linearisation::sigma_points;
    DrawnTrack trial(random, model, arma::regspace(0, 29));
    const Smoothed result = smooth(model, trial.track, {}, {100, 1e-6});
    CHECK(miss_of_dense(model, trial.track, result) < 1e-4);
    trial.track.first_path = trial.truth;
    CHECK(error_in_deviations(smooth(model, trial.track), result) < 1e-3);
  }
}

TEST_CASE("a first path chooses between two answers") {
  const TimedModel model{Motion::random_walk(1, 0.1), {{{range}, {0.1}}}};
  for (const double side : {-1, 1}) {
    const Smoothed result = smooth(model, {{0, 1}, {{5, 5}}, {}, side * arma::ones(1, 2)});
    CHECK(result.mean(0, 1) == doctest::Approx(5 * side));
  }
}

TEST_CASE("the errors are as large as claimed, for biased radars, a ship's bearings and a fall") {
  check_consistency("biased radars", two_biased_radars(), arma::regspace(0, 4, 116));
  // Without any gusts, the last states lie on a surface that is thinner than it is curved.
  check_consistency("falling body", watched_fall(false, 1), arma::regspace(0, 29));

  // The ship zigzags at 10 m/s, and takes bearings from its bow.
  const arma::vec times = arma::regspace(0, 20, 780);
  const arma::rowvec headings = 1.2 * arma::sign(arma::sin(times.t() / 64 + 0.1));
  const arma::mat places =
      200 * arma::cumsum(arma::join_cols(arma::sin(headings), arma::cos(headings)), 1);
  const TimedModel bearings{Motion::constant_velocity(2, 1e-5),
                            {{{azimuth}, {0.002}}},
                            prior_with({1500, -1, 6000, 1}, {700, 2, 700, 2})};
  check_consistency("bearings from a ship", bearings, times,
                    {{.position = places, .orientation = -headings}});
}

TEST_CASE("disturbances are the dense law of both noises") {
  for (const unsigned seed : seeds(30 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    Model model = generic_model(random, 3, 2, 5, 2);
    if (seed % 3 == 1) model.transition.noise = random.covariance(3, 1);
    if (seed % 3 == 2) model.measurement.noise = arma::diagmat(arma::vec{0, 1e-8});
    arma::mat values = draw_measurements(random, model, 5);
    values(seed % 2, 2) = values(0, 4) = values(1, 4) = arma::datum::nan;
    const Smoothed result = smooth(model, values, {.disturbances = true});
    const DenseGaussian dense = dense_posterior(model, values);
    const arma::mat mean = dense.estimates().mean;
    const auto near = [](const arma::mat& a, const arma::mat& b) {
      return arma::abs(a - b).max() < 1e-9;
    };
    for (arma::uword k = 0; k < 4; ++k) {
      const arma::mat f = model.transition.matrix.at(k);
      const arma::mat cross = dense.covariance(k + 1, k) * f.t();
      CHECK(near(result.process_disturbances.mean.col(k),
                 mean.col(k + 1) - f * mean.col(k) - model.transition.offset.at(k, 3)));
      CHECK(near(
          result.process_disturbances.covariance.slice(k),
          dense.covariance(k + 1, k + 1) - cross - cross.t() + f * dense.covariance(k, k) * f.t()));

      const arma::uvec present = arma::find_finite(values.col(k));
      const arma::mat noise = model.measurement.noise.covariance(k);
      const arma::mat h = model.measurement.matrix.at(k).rows(present);
      const arma::mat gain = noise.cols(present) * arma::pinv(noise(present, present));
      const arma::vec miss =
          (values.col(k) - model.measurement.offset.at(k, 2)).eval()(present) - h * mean.col(k);
      CHECK(near(result.measurement_disturbances.mean.col(k), gain * miss));
      CHECK(near(result.measurement_disturbances.covariance.slice(k),
                 noise - gain * noise.rows(present) +
                     gain * h * dense.covariance(k, k) * h.t() * gain.t()));
    }
    CHECK(near(result.measurement_disturbances.covariance.slice(4),
               model.measurement.noise.covariance(4)));
  }
}

TEST_CASE("standardised disturbances have unit variance, and point to a manoeuvre and a bad plot") {
  Random random(3);
  const TimedModel model{Motion::constant_velocity(1, 0.01), {{{x}, {1}}}};
  Flight flight = fly(random, model, {0, 1}, 2000);
  Smoothed result = smooth(model, flight.times, flight.measurements, {.disturbances = true});
  CHECK(arma::stddev(result.measurement_disturbances.standardised.row(0)) ==
        doctest::Approx(1).epsilon(0.05));
  flight.measurements.cols(500, 1999) += 4 * (flight.times.tail(1500).t() - flight.times[500]);
  flight.measurements(0, 1200) += 12;
  result = smooth(model, flight.times, flight.measurements, {.disturbances = true});
  CHECK(std::abs(static_cast<int>(result.process_disturbances.standardised.row(1).index_max()) -
                 500) <= 2);
  CHECK(result.measurement_disturbances.standardised.index_max() == 1200);
}

TEST_CASE("bad facts and bad results of functions name their measurement") {
  const auto refusal = [](const TimedModel& model, const TimedMeasurements& track) -> std::string {
    try {
      std::ignore = smooth(model, track);
    } catch (const Error& error) {
      return error.what();
    }
    return "none";
  };
  const TimedModel radar{Motion::constant_velocity(2, 1),
                         {{{range, range_rate}, {1, 1}}},
                         prior_with({9, 0, 9, 0}, {1, 1, 1, 1})};
  const auto with = [&](const Facts& facts) {
    return refusal(radar, {{0, 1}, {{13, 13}, {0, 0}}, {facts}});
  };
  CHECK(with({.sd = arma::mat{{1, 1}, {1, -1}}})
            .starts_with("sensor[0].sd at step 1: entry 1 is -1"));
  CHECK(with({.covariance = {{1, 2}, {2, 1}}}).ends_with("step 0: is not positive semidefinite"));
  CHECK(with({.covariance = {{1, 0}, {0.5, 1}}}).ends_with("is not symmetric in entry (1, 0)"));
  CHECK(with({.position = {0, 0}}).starts_with("sensor[0].velocity: is needed"));
  CHECK(with({.orientation = {arma::datum::nan}}).starts_with("sensor[0].orientation at step 0"));
  CHECK(with({.velocity = arma::zeros(2, 3)}).starts_with("sensor[0].velocity: is given 3 times"));

  TimedModel own = watched_fall(false);
  own.sensors[0].function = [](const arma::vec& s, double time) {
    return arma::vec{s[0] * std::sqrt(1 - time)};
  };
  CHECK(refusal(own, {{0, 1, 2}, {{6e4, 0, 0}}})
            .starts_with("sensor.function at step 2: its result for sensor 0"));
}

}  // namespace twofilter::test
