#include <doctest/doctest.h>

#include "linear/tasks.hpp"
#include "support/allocations.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

TimedModel space_model() {
  return {Motion::constant_velocity(3, 0.3),
          {{{Quantity::x, Quantity::y, Quantity::z}, {1, 2, 3}}},
          Prior{arma::zeros(6), 50 * arma::eye(6, 6)}};
}

TimedMeasurements timed_track(Random& random, arma::uword steps) {
  TimedMeasurements track{arma::cumsum(arma::abs(random.normal(steps, 1))),
                          random.normal(3, steps)};
  for (double& value : track.values) value = random.chance(0.2) ? arma::datum::nan : value;
  return track;
}

}  // namespace

TEST_CASE("threads: timed tracks of any lengths get their own results, and a bad one its error") {
  Random random(1);
  std::vector<TimedMeasurements> tracks(29);
  for (TimedMeasurements& track : tracks) track = timed_track(random, random.between(1, 90));
  tracks[11].times[0] = arma::datum::nan;
  for (const bool diffuse : {false, true}) {
    TimedModel model = space_model();
    model.prior->diffuse = {false, diffuse, false, false, false, false};
    tracks[4] = {{0.0}, arma::ones(3, 1)};  // leaves a diffuse velocity undetermined
    BatchSmoother one;
    BatchSmoother three({.threads = 3});
    const auto results = one.smooth(model, tracks);
    const auto threaded = three.smooth(model, tracks);
    CHECK_THROWS_AS(std::rethrow_exception(results[11].error), DataError);
    CHECK(static_cast<bool>(results[4].error) == diffuse);
    for (std::size_t i = 12; i < tracks.size(); ++i) {
      if (tracks[i].times.n_elem < 8) continue;
      const Smoothed alone = smooth(model, tracks[i].times, tracks[i].values);
      CHECK(error_in_deviations(results[i], alone) < 1e-11);
      CHECK(results[i].log_likelihood == doctest::Approx(alone.log_likelihood).epsilon(1e-13));
      CHECK(relative_error(threaded[i].mean, results[i].mean) == 0);
    }
  }
}

TEST_CASE("axes that share their covariances get what they would get alone") {
  Random random(7);
  for (const arma::uword axes : {2, 3}) {
    const std::vector<Quantity> all{Quantity::x, Quantity::y, Quantity::z};
    const TimedModel model{Motion::constant_velocity(axes, 0.3),
                           {{{all.begin(), all.begin() + axes}, 2 * arma::ones(axes)}},
                           Prior{random.normal(2 * axes, 1), 50 * arma::eye(2 * axes, 2 * axes)}};
    std::vector<TimedMeasurements> tracks(21);
    for (TimedMeasurements& track : tracks) {
      const arma::uword steps = random.between(3, 70);
      track = {arma::cumsum(arma::abs(random.normal(steps, 1))), random.normal(axes, steps)};
      track.values.col(1).fill(arma::datum::nan);
    }
    tracks[3].values(1, 2) = arma::datum::nan;  // a gap in one axis only
    tracks[9].values += 1e9;                    // too far from the prior for `equivalent`
    BatchSmoother batch;
    const auto results = batch.smooth(model, tracks);
    CHECK(results[9].method == Method::likelihood);
    for (std::size_t i = 0; i < tracks.size(); ++i) {
      const Smoothed alone = smooth(model, tracks[i].times, tracks[i].values);
      CHECK(error_in_deviations(results[i], alone) < 1e-10);
      CHECK(results[i].log_likelihood == doctest::Approx(alone.log_likelihood).epsilon(1e-12));
    }
  }
}

TEST_CASE("wholly diffuse models share the lanes of every target, in any units") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword n = 1 + seed % 3;
    const double unit = std::pow(10.0, random.uniform(-8, 8));
    std::vector<Model> models;
    std::vector<arma::mat> measurements;
    std::vector<DenseGaussian> expected;
    for (int i = 0; i < 9; ++i) {
      const std::size_t steps = random.between(5, 10);
      const arma::mat turn = arma::orth(random.normal(n, n));
      const arma::mat noise = random.covariance(n, random.between(0, static_cast<int>(n)));
      const arma::mat sensor = random.normal(2, n);
      const arma::mat error = random.definite(2);
      const Prior prior{arma::zeros(n), arma::zeros(n, n), std::vector(n, true)};
      measurements.push_back(random.normal(2, steps));
      measurements.back().col(random.between(0, 4)).fill(arma::datum::nan);
      expected.push_back(
          dense_posterior({prior, {turn, noise}, {sensor, error}}, measurements.back()));
      models.push_back({prior, {turn, unit * unit * noise}, {sensor / unit, error}});
    }
    measurements[2].fill(arma::datum::nan);
    for (const kernel::Target target : kernel::supported_targets()) {
      for (const Method method : {Method::equivalent, Method::likelihood}) {
        std::vector<Estimates> actual(models.size());
        std::vector<detail::Task> tasks;
        for (std::size_t i = 0; i < models.size(); ++i)
          tasks.push_back({&models[i], &measurements[i], &actual[i]});
        detail::estimate_all(tasks, {.method = method, .target = target});
        CHECK_THROWS_WITH(std::rethrow_exception(tasks[2].error),
                          doctest::Contains("never determine"));
        for (const std::size_t i : {0, 1, 3, 4, 5, 6, 7, 8}) {
          REQUIRE_FALSE(static_cast<bool>(tasks[i].error));
          CHECK(error_in_deviations({actual[i].mean / unit, actual[i].covariance / unit / unit},
                                    expected[i].estimates()) < 1e-8);
          CHECK(tasks[i].outcome.report.log_likelihood - static_cast<double>(n) * std::log(unit) ==
                doctest::Approx(expected[i].log_likelihood()).epsilon(1e-9));
        }
      }
    }
  }
}

TEST_CASE("timed tracks without a prior get the dense answer, however far from the origin") {
  Random random(8);
  const TimedModel model{space_model().motion, space_model().sensors};
  std::vector<TimedMeasurements> tracks(7);
  for (TimedMeasurements& track : tracks) track = timed_track(random, random.between(9, 12));
  tracks[1].values.row(2).tail(tracks[1].times.n_elem - 1).fill(arma::datum::nan);
  tracks[1].values(2, 0) = 1;
  std::vector<TimedMeasurements> far = tracks;
  for (TimedMeasurements& track : far) track.values += 1e6;
  BatchSmoother batch;
  const auto results = batch.smooth(model, far);
  CHECK_THROWS_WITH(std::rethrow_exception(results[1].error), doctest::Contains("diffuse state 5"));
  for (const std::size_t i : {0, 2, 3, 4, 5, 6}) {
    const Model matrices{
        {arma::zeros(6), arma::zeros(6, 6), std::vector(6, true)},
        model.motion.between(tracks[i].times),
        {arma::kron(arma::eye(3, 3), arma::mat{{1, 0}}), arma::diagmat(arma::vec{1, 4, 9})}};
    const DenseGaussian dense = dense_posterior(matrices, tracks[i].values);
    Estimates expected = dense.estimates();
    expected.mean.each_col() += arma::vec{1e6, 0, 1e6, 0, 1e6, 0};
    CHECK(error_in_deviations(results[i], expected) < 1e-8);
    CHECK(results[i].log_likelihood == doctest::Approx(dense.log_likelihood()).epsilon(1e-9));
  }
}

TEST_CASE("without a prior, fixes at one time give their mean, however wild the motion") {
  const Smoothed result = smooth(TimedModel{Motion::random_walk(1, 1e40), {{{Quantity::x}, {3}}}},
                                 {5, 5, 5}, arma::mat{{1, 2, 6}});
  CHECK(arma::abs(result.mean - 3).max() < 1e-12);
  CHECK(arma::abs(result.covariance - 3).max() < 1e-12);
}

TEST_CASE("models of one shape get the dense answer, before and after some have ended") {
  Random random(9);
  for (const arma::uword n : {2, 5}) {
    std::vector<Model> models;
    std::vector<arma::mat> measurements;
    for (std::size_t i = 0; i < 11; ++i) {
      const std::size_t steps = 18 + i / 2;
      models.push_back(generic_model(random, n, 2, steps, n));
      models.back().measurement.noise = arma::mat(arma::diagmat(arma::vec{1, 2}));
      measurements.push_back(draw_measurements(random, models.back(), steps));
    }
    BatchSmoother batch;
    for (std::size_t i = 0; const BatchResult& result : batch.smooth(models, measurements)) {
      CHECK(error_in_deviations(result, dense_posterior(models[i], measurements[i]).estimates()) <
            1e-9);
      ++i;
    }
  }
}

TEST_CASE("models of any sizes and lengths share a batch, and a bad one spoils no other") {
  Random random(2);
  std::vector<Model> models;
  std::vector<arma::mat> measurements;
  for (int i = 0; i < 30; ++i) {
    const std::size_t steps = i == 5 ? 9 : random.between(1, 12);
    models.push_back(generic_model(random, 2 + i % 2, random.between(1, 3), steps, 2));
    if (i % 4 == 0)
      models.back().transition = {models.back().prior.covariance / 9, arma::eye(2, 2)};
    measurements.push_back(draw_measurements(random, models.back(), steps));
  }
  arma::cube indefinite = models[5].transition.noise.given().values();
  indefinite(0, 0, 6) = -1;
  models[5].transition.noise = indefinite;
  BatchSmoother batch;
  const auto results = batch.smooth(models, measurements);
  CHECK_THROWS_WITH(std::rethrow_exception(results[5].error),
                    doctest::Contains("transition.noise at step 6"));
  CHECK(results[5].mean.is_empty());
  for (std::size_t i = 0; i < models.size(); ++i) {
    if (i != 5)
      CHECK(error_in_deviations(results[i],
                                dense_posterior(models[i], measurements[i]).estimates()) < 1e-10);
  }
}

TEST_CASE("tracks that share a model get the dense answer, by whichever way is accurate") {
  Random random(3);
  Model model = generic_model(random, 3, 2, 20, 2);
  SUBCASE("ordinary") {}
  SUBCASE("a vast prior") { model.prior.covariance *= 1e13; }
  SUBCASE("exact measurements") { model.measurement.noise = {{0, 0}, {0, 1}}; }
  SUBCASE("a diffuse state") { model.prior.diffuse = {true, false, false}; }
  arma::cube measurements(2, 20, 37);
  measurements.each_slice(
      [&](arma::mat& track) { (track = random.normal(2, 20))(1, 7) = arma::datum::nan; });
  BatchSmoother batch;
  const SharedResult& result = batch.smooth_shared(model, measurements);
  for (const arma::uword i : {5, 35}) {
    CHECK(error_in_deviations({result.means.slice(i), result.covariance},
                              dense_posterior(model, measurements.slice(i)).estimates()) < 1e-8);
  }
  measurements(0, 3, 20) = arma::datum::nan;
  CHECK_THROWS_WITH(batch.smooth_shared(model, measurements),
                    doctest::Contains("track 20 at step 3"));
}

TEST_CASE("a batch that is used again allocates nothing") {
  Random random(4);
  const TimedModel model = space_model();
  for (const std::size_t count : {1, 21}) {
    std::vector<TimedMeasurements> tracks;
    for (std::size_t i = 0; i < count; ++i)
      tracks.push_back(timed_track(random, i == 1 ? 25'000 : 900 - 40 * i));
    BatchSmoother batch;
    batch.smooth(model, tracks);
    CHECK(allocations_of([&] { batch.smooth(model, tracks); }).count == 0);
  }
}

TEST_CASE("a batch that is used again notices any change of the model") {
  Random random(6);
  const std::vector tracks{timed_track(random, 20)};
  TimedModel model = space_model();
  BatchSmoother batch;
  const std::vector<std::function<void()>> changes{
      [] {},
      [&] { model.motion = Motion::constant_velocity(3, 7); },
      [&] { model.motion = Motion::ornstein_uhlenbeck(3, 7, 2); },
      [&] { model.motion = Motion::ornstein_uhlenbeck(3, 7, 3); },
      [&] { model.sensors[0].sd[1] *= 2; },
      [&] { std::swap(model.sensors[0].measures[0], model.sensors[0].measures[1]); },
      [&] { model.prior->mean[0] += 5; },
      [&] { model.prior->covariance(1, 1) *= 3; },
      [&] { model.prior.reset(); }};
  for (const auto& change : changes) {
    change();
    CHECK(error_in_deviations(batch.smooth(model, tracks)[0],
                              smooth(model, tracks[0].times, tracks[0].values)) < 1e-9);
  }
  model = space_model();
  batch.smooth(model, tracks);
  model.sensors[0].position = {1, 2};
  CHECK_THROWS_AS(batch.smooth(model, tracks), ModelError);
}

TEST_CASE("threads: a long track gives the same numbers on two") {
  Random random(5);
  const auto [times, values] = timed_track(random, 30'000);
  const Smoothed one = smooth(space_model(), times, values);
  const Smoothed two = smooth(space_model(), times, values, {.threads = 2});
  CHECK(relative_error(two.mean, one.mean) == 0);
  CHECK(arma::abs(two.covariance - one.covariance).max() == 0);
}

}  // namespace twofilter::test
