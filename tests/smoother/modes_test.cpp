#include <doctest/doctest.h>

#include "support/all_sequences.hpp"
#include "twofilter/evaluate.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

const Sensor position_sensor{{Quantity::x, Quantity::y}, {10, 10}};
const Sensor coastal_radar{{Quantity::range, Quantity::azimuth}, {10, 0.003}, {-2000, 3000}};

TimedModel with_wide_prior(Motion motion, const Sensor& sensor = position_sensor) {
  arma::vec mean(motion.states(), arma::fill::zeros);
  arma::vec variances(motion.states(), arma::fill::value(0.1));
  for (std::size_t i = 0; const std::string& name : motion.state_names()) {
    if (name == "vx") mean[i] = 20;
    if (name == "x" || name == "y") variances[i] = 400;
    if (name == "vx" || name == "vy") variances[i] = 25;
    if (name == "turn_rate") variances[i] = 1e-3;
    ++i;
  }
  return {std::move(motion), {sensor}, Prior{mean, arma::diagmat(variances)}};
}

Motion quiet_or_noisy() {
  return Motion::switching({{"quiet", Motion::constant_velocity(2, 0.01), 40},
                            {"noisy", Motion::constant_velocity(2, 10), 20}});
}

Simulation run_of(const TimedModel& truth, std::size_t steps, std::uint64_t seed,
                  double interval = 2) {
  return simulate({.steps = steps, .interval = interval, .truth = truth}, seed);
}

/// Of the means and of the deviations, in the deviations of `exact`, for each state and step.
std::pair<arma::mat, arma::mat> misses_from(const Estimates& ours, const Estimates& exact) {
  arma::mat means(arma::size(exact.mean));
  arma::mat deviations(arma::size(exact.mean));
  for (arma::uword k = 0; k < means.n_cols; ++k) {
    const arma::vec sd = arma::sqrt(arma::abs(exact.covariance.slice(k).diag())) + 1e-6;
    means.col(k) = arma::abs(ours.mean.col(k) - exact.mean.col(k)) / sd;
    deviations.col(k) = arma::abs((arma::sqrt(ours.covariance.slice(k).diag()) + 1e-6) / sd - 1);
  }
  return {means, deviations};
}

void check_same_law(const Estimates& ours, const Estimates& exact, double tolerance) {
  CHECK(misses_from(ours, exact).first.max() < tolerance);
  for (arma::uword k = 0; k < exact.mean.n_cols; ++k) {
    const arma::vec sd = arma::sqrt(arma::abs(exact.covariance.slice(k).diag())) + 1e-6;
    REQUIRE(
        arma::abs((ours.covariance.slice(k) - exact.covariance.slice(k)) / (sd * sd.t())).max() <
        tolerance);
  }
}

Smoothed matured_by_end(FixedLagSmoother& stream) {
  stream.flush();
  Smoothed result;
  for (const TimedEstimate& each : stream.matured()) {
    result.mean = arma::join_rows(result.mean, each.mean);
    result.covariance = arma::join_slices(result.covariance, each.covariance);
    result.mode_probabilities = arma::join_rows(result.mode_probabilities, each.mode_probabilities);
  }
  return result;
}

}  // namespace

TEST_CASE("one mode, or equal ones, give what smooth gives") {
  const arma::mat drift{{0, 1, 0, 0}, {0, -3, 0, 0}, {0, 0, 0, 1}, {0, 0, 0, 0}};
  const std::vector<Motion> motions{
      Motion::constant_velocity(2, 1),
      Motion::constant_velocity(2, 0),
      Motion::discrete_constant_velocity(2, 1),
      Motion::constant_acceleration(2, 0.1),
      Motion::singer(3, 0.1, 5),
      Motion::random_walk(2, 3),
      Motion::coordinated_turn(2, 1, 0.1),
      Motion::estimated_turn(2, 0.1, 1e-5),
      Motion::continuous(drift, arma::diagmat(arma::vec{0, 1, 0, 0}), 2)};
  Sensor biased = position_sensor;
  biased.bias_sd = {5, 0};
  for (std::size_t trial = 0; trial < 12 * motions.size(); ++trial) {
    CAPTURE(trial);
    const Motion& motion = motions[trial / 12];
    const std::size_t sensor = trial % (motion.axes() == 2 ? 3 : 2);
    TimedModel model =
        with_wide_prior(motion, std::array{position_sensor, biased, coastal_radar}[sensor]);
    Simulation run = run_of(model, 30, trial);
    run.times.tail(20) -= 2;  // two measurements at one time
    run.measurements.col(10) = run.measurements.col(9);
    run.measurements.cols(15, 17).fill(arma::datum::nan);
    run.measurements(1, 20) = arma::datum::nan;
    const std::size_t start = trial % 12 / 3;
    if (start == 1 && motion.axes() == 2) model.prior.reset();
    if (start == 2) model.prior.value().covariance.zeros();
    if (start == 3) model.prior_time = -3;
    if (start == 3 && sensor == 0) run.measurements(0, 22) += 1e4;
    if (!motion.is_linear() && start >= 2)
      continue;  // its path is then far from any mode of its own
    const IterationOptions closely{.step = 1e-7};
    const Smoothed plain = smooth(model, run.times, run.measurements, {}, closely);
    for (const std::size_t count : {1, 3}) {
      std::vector<Mode> modes(count, {"", motion, 30});
      modes[0].stay = 50;
      model.motion = Motion::switching(modes);
      const Smoothed ours = smooth(model, run.times, run.measurements, {}, closely);
      const double tolerance = sensor == 2 || !motion.is_linear() ? 1e-4 : 1e-7;
      check_same_law(ours, plain, tolerance);
      CHECK(std::abs(ours.log_likelihood - plain.log_likelihood) < 100 * tolerance);
      CHECK(arma::abs(ours.mode_probabilities.row(0) - (count == 1 ? 1 : 50.0 / 110)).max() < 1e-7);
    }
  }
}

TEST_CASE("a few steps are near the exact sum over all sequences of modes, and two are that sum") {
  struct Case {
    std::vector<Mode> modes;
    arma::mat rates;
    std::size_t steps;
  };
  const Motion quiet = Motion::constant_velocity(2, 0.01);
  const arma::mat two{{-0.05, 0.05}, {0.1, -0.1}};
  const arma::mat three{{-0.06, 0.03, 0.03}, {0.1, -0.1, 0}, {0.05, 0.05, -0.1}};
  const std::vector<Case> cases{
      {{{"", quiet}, {"", Motion::constant_velocity(2, 30)}}, two, 8},
      {{{"", quiet}, {"", Motion::constant_acceleration(2, 3)}}, two, 8},
      {{{"", Motion::constant_velocity(2, 10)}, {"", Motion::random_walk(2, 0)}}, two, 8},
      {{{"", quiet},
        {"", Motion::coordinated_turn(2, 0.3, 0.15)},
        {"", Motion::coordinated_turn(2, 0, -0.15)}},
       three,
       6}};
  const char* given = std::getenv("TWOFILTER_MODE_RUNS");  // NOLINT(concurrency-mt-unsafe)
  const std::size_t runs = given != nullptr ? std::stoul(given) : 5;
  for (const Case& each : cases) {
    const TimedModel model = with_wide_prior(Motion::switching(each.modes, each.rates));
    arma::mat worst(6, runs);
    for (std::size_t seed = 0; seed < runs; ++seed) {
      Simulation run = run_of(model, each.steps, seed);
      run.times += 0.2 * arma::sin(run.times);
      const Smoothed ours = smooth(model, run.times, run.measurements);
      const Smoothed exact = over_all_sequences(model, each.rates, run.times, run.measurements);
      const auto [means, deviations] = misses_from(ours, exact);
      worst.col(seed) = {means.max(),
                         deviations.max(),
                         arma::mean(means.as_col()),
                         arma::mean(deviations.as_col()),
                         arma::abs(ours.mode_probabilities - exact.mode_probabilities).max(),
                         std::abs(ours.log_likelihood - exact.log_likelihood)};
    }
    if (given != nullptr)
      arma::join_rows(arma::median(worst, 1), arma::max(worst, 1)).print("median, worst");
    CHECK(arma::all(arma::median(worst, 1) < arma::vec{0.6, 0.5, 0.15, 0.12, 0.15, 0.6}));
  }
  // Modes with the same states start alike, so nothing is merged before the second step.
  const TimedModel model = with_wide_prior(Motion::switching(cases[3].modes, three));
  const Simulation run = run_of(model, 2, 1, 8);
  const Smoothed ours = smooth(model, run.times, run.measurements);
  const Smoothed exact = over_all_sequences(model, three, run.times, run.measurements);
  check_same_law(ours, exact, 1e-8);
  CHECK(arma::abs(ours.mode_probabilities - exact.mode_probabilities).max() < 1e-8);
  CHECK(ours.log_likelihood == doctest::Approx(exact.log_likelihood).epsilon(1e-8));
}

TEST_CASE("modes that never switch are weighed exactly, however the evidence swings") {
  const std::vector<Mode> modes{{"", Motion::constant_velocity(2, 0.01)},
                                {"", Motion::coordinated_turn(2, 0.01, 0.05)}};
  const TimedModel model = with_wide_prior(Motion::switching(modes, arma::zeros(2, 2)));
  const Simulation run =
      simulate({.steps = 200, .interval = 2, .truth = model, .legs = {{100, 0}, {300, 0.05}}}, 1);
  const Smoothed ours = smooth(model, run.times, run.measurements, {.filters = true});
  const Smoothed turning = smooth(with_wide_prior(modes[1].motion), run.times, run.measurements);
  check_same_law(ours, turning, 1e-7);
  CHECK(ours.log_likelihood == doctest::Approx(turning.log_likelihood - std::log(2)));
  CHECK(std::abs(ours.forward.mean(3, 45) - run.truth(3, 45)) < 1);  // still flying straight
}

TEST_CASE("modes are honest with no prior, across long gaps, and with any sensor") {
  const Motion still = Motion::random_walk(2, 0);
  const std::vector<Motion> motions{
      quiet_or_noisy(),
      Motion::switching({{"", Motion::constant_velocity(2, 3), 60}, {"", still, 60}}),
      Motion::switching({{"", Motion::constant_velocity(2, 0.01), 60},
                         {"", Motion::constant_acceleration(2, 0.05), 30}}),
      Motion::switching({{"", Motion::constant_velocity(2, 0.01), 60},
                         {"", Motion::estimated_turn(2, 0.05, 1e-4), 30}})};
  for (std::size_t trial = 0; trial < 2 * motions.size(); ++trial) {
    CAPTURE(trial);
    TimedModel model =
        with_wide_prior(motions[trial / 2], trial % 2 == 0 ? position_sensor : coastal_radar);
    const TimedModel truth = model;
    model.prior.reset();
    // An estimated turn must not turn far in the gap.
    const arma::uvec kept = arma::join_cols(arma::regspace<arma::uvec>(0, 29),
                                            arma::regspace<arma::uvec>(trial < 6 ? 70 : 35, 99));
    const arma::uvec position{0, model.motion.states_per_axis()};
    Metrics batch;
    Metrics live;
    const auto scored = [&](Estimates estimates, const Simulation& run) {
      Estimates part{estimates.mean.rows(position), arma::cube(2, 2, kept.n_elem)};
      for (arma::uword k = 0; k < kept.n_elem; ++k)
        part.covariance.slice(k) = estimates.covariance.slice(k)(position, position);
      return score(part, run.truth(position, kept));
    };
    for (std::uint64_t seed = 0; seed < 15; ++seed) {
      const Simulation run = run_of(truth, 100, seed);
      const Smoothed ours = smooth(model, run.times(kept), run.measurements.cols(kept));
      CHECK(ours.converged);
      batch += scored(ours, run);
      FixedLagSmoother stream(model, Lag::steps(100));
      for (const arma::uword k : kept) stream.push(run.times[k], run.measurements.col(k));
      live += scored(matured_by_end(stream), run);
    }
    for (const Metrics& each : {batch, live}) {
      CHECK(each.failures == 0);
      CHECK(each.nees.average() > 0.7);
      CHECK(each.nees.average() < 1.4);
    }
  }
}

TEST_CASE("a stream with modes gives what smooth gives, late plots and all, and can be saved") {
  const TimedModel model = with_wide_prior(quiet_or_noisy());
  Simulation run = run_of(model, 40, 2);
  run.times.tail(10) += 50;
  const Smoothed whole = smooth(model, run.times, run.measurements);
  FixedLagSmoother stream(model, Lag::steps(100));
  FixedLagSmoother lagged(model, Lag::steps(3));
  for (arma::uword i = 0; i < 40; ++i) {
    const arma::uword k = i ^ 1U;
    const double before = stream.log_likelihood();
    const PlotScore gated = i % 2 == 0 && i > 0
                                ? stream.gate(run.times[k], 0).score(run.measurements.col(k))
                                : PlotScore();
    stream.push(run.times[k], run.measurements.col(k));
    if (gated.squared_distance > 0)
      CHECK(gated.log_likelihood == doctest::Approx(stream.log_likelihood() - before));
    lagged.push(run.times[i], run.measurements.col(i));
    if (i == 21) {
      stream = FixedLagSmoother::restore(model, stream.save());
      lagged = FixedLagSmoother::restore(model, lagged.save());
    }
    if (i < 3) continue;
    const Smoothed so_far = smooth(model, run.times.head(i + 1), run.measurements.head_cols(i + 1));
    CHECK(arma::approx_equal(lagged.matured()[0].mean, so_far.mean.col(i - 3), "absdiff", 1e-7));
    CHECK(arma::approx_equal(lagged.matured()[0].mode_probabilities,
                             so_far.mode_probabilities.col(i - 3), "absdiff", 1e-9));
  }
  CHECK(stream.log_likelihood() == doctest::Approx(whole.log_likelihood));
  CHECK(arma::approx_equal(stream.at(run.times[7]).mean, whole.mean.col(7), "absdiff", 1e-6));
  CHECK(stream.predict(1e6).mode_probabilities[0] == doctest::Approx(2.0 / 3));
  check_same_law(matured_by_end(stream), whole, 1e-8);
  TimedModel other = model;
  other.motion = Motion::switching({model.motion.modes()[1], model.motion.modes()[0]});
  CHECK_THROWS_AS(std::ignore = FixedLagSmoother::restore(other, stream.save()), ModelError);
}

TEST_CASE("with modes, a wild plot is set aside and a manoeuvre is not") {
  TimedModel model = with_wide_prior(quiet_or_noisy());
  Simulation run = simulate(
      {.steps = 60, .interval = 2, .truth = model, .legs = {{60, 0}, {10, 0.2}, {50, 0}}}, 3);
  run.measurements(0, 15) += 400;
  model.sensors[0].robust = true;
  const Smoothed ours = smooth(model, run.times, run.measurements);
  CHECK(arma::accu(ours.outliers) == 2);
  CHECK(ours.outliers(0, 15) == 1);
  CHECK(ours.mode_probabilities(1, 33) > 0.9);
  FixedLagSmoother stream(model, Lag::steps(60));
  for (arma::uword k = 0; k < 60; ++k) stream.push(run.times[k], run.measurements.col(k));
  stream.flush();
  for (const TimedEstimate& each : stream.matured()) CHECK(each.outlier == (each.index == 15));
}

TEST_CASE("a wide prior, or none, does not make a moving target stand") {
  TimedModel model = with_wide_prior(Motion::switching(
      {{"", Motion::constant_velocity(2, 0.5), 60}, {"", Motion::random_walk(2, 0), 40}}));
  model.sensors[0].sd.fill(3);
  const arma::vec times = arma::regspace(0, 19);
  const arma::mat line = arma::join_rows(5 * times, 0 * times).t();
  for (const double variance : {1e4, 1e9, 0.0}) {
    model.prior = Prior{arma::zeros(4), variance * arma::eye(4, 4)};
    if (variance == 0) model.prior.reset();
    FixedLagSmoother stream(model, Lag::steps(20));
    for (arma::uword k = 0; k < 20; ++k) stream.push(times[k], line.col(k));
    for (const Smoothed& result : {smooth(model, times, line), matured_by_end(stream)}) {
      CHECK(arma::abs(result.mean.row(0) - line.row(0)).max() < 1);
      CHECK(result.mode_probabilities.row(1).max() < 0.3);
    }
  }
}

TEST_CASE("with modes and steps as long as their stays, no good fix is taken for a wild one") {
  TimedModel model = with_wide_prior(quiet_or_noisy());
  model.sensors[0].sd.fill(3);
  for (std::uint64_t seed = 0; seed < 5; ++seed) {
    const Simulation run = run_of(model, 60, seed, 30);
    const Smoothed ours = smooth(model, run.times, run.measurements, {.robust = true});
    CHECK(ours.converged);
    CHECK(arma::abs(ours.mean.rows(arma::uvec{0, 2}) - run.measurements).max() < 20);
  }
}

TEST_CASE("bad modes are refused by name") {
  const Motion plain = Motion::constant_velocity(2, 1);
  const auto refuses = [](const std::vector<Mode>& modes, const arma::mat& rates,
                          const char* says) {
    CHECK_THROWS_WITH_AS(std::ignore = Motion::switching(modes, rates), doctest::Contains(says),
                         ModelError);
  };
  refuses({}, {}, "mode: there are 0");
  refuses({{"a", plain, 1}, {"a", plain, 1}}, {}, "mode[1].name");
  refuses({{"a", plain, 1}, {"b", plain}}, {}, "mode[1].stay");
  refuses({{"a", plain, 1}, {"b", Motion::constant_velocity(3, 1), 1}}, {}, "mode[1].axes");
  refuses({{"a", plain, 1}, {"b", quiet_or_noisy(), 1}}, {}, "mode[1].kind");
  refuses({{"a", plain}, {"b", plain}}, {{0.9, 0.1}, {0.2, 0.8}}, "not probabilities");
  TimedModel model = with_wide_prior(quiet_or_noisy());
  const Simulation run = run_of(model, 5, 1);
  CHECK_THROWS_AS(std::ignore = model.motion.noise(1), ModelError);
  CHECK_THROWS_AS(std::ignore = smooth(model, run.times, run.measurements, {.disturbances = true}),
                  ModelError);
  model.prior.value().covariance *= 1e40;
  CHECK_THROWS_AS(std::ignore = smooth(model, run.times, run.measurements), MethodError);
  model.sensors[0].sd[1] = 0;
  CHECK_THROWS_WITH(std::ignore = smooth(model, run.times, run.measurements),
                    doctest::Contains("sensor[0].sd"));
}

}  // namespace twofilter::test
