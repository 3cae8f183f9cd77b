#include <doctest/doctest.h>

#include <map>
#include <thread>

#include "support/allocations.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

double lag_error(const TimedEstimate& actual, const Estimates& expected, arma::uword step) {
  const arma::vec sd =
      arma::sqrt(arma::clamp(expected.covariance.slice(step).diag(), 1e-6, HUGE_VAL));
  return std::max(
      arma::abs((actual.mean - expected.mean.col(step)) / sd).max(),
      arma::abs((actual.covariance - expected.covariance.slice(step)) / (sd * sd.t())).max());
}

TimedModel two_sensors(bool radar) {
  using enum Quantity;
  return {Motion::discrete_constant_velocity(2, 0.1),
          {{{x, y}, {2, 2}},
           radar ? Sensor{{range, angle, range_rate}, {1, 0.01, 0.3}, {-300, 0}}
                 : Sensor{{vx, y}, {0.5, 1}}},
          Prior{{0, 5, 0, 2}, 25 * arma::eye(4, 4)}};
}

struct Sighted {
  double time;
  std::size_t sensor;
  arma::vec values;
};

std::vector<Sighted> sightings(Random& random, const TimedModel& model, std::size_t count) {
  std::vector<Sighted> all;
  double time = 0;
  while (all.size() < count) {
    if (!all.empty()) time += random.uniform(0.5, 1.5);
    const arma::vec both = measure(model, {5 * time, 5, 2 * time, 2}, time);
    for (const std::size_t sensor : {0, 1}) {
      const arma::vec& sd = model.sensors[sensor].sd;
      arma::vec values = both.subvec(2 * sensor, arma::size(sd)) + sd % random.normal(sd.n_elem, 1);
      if (random.chance(0.2)) values[0] = arma::datum::nan;
      if (random.chance(0.7)) all.push_back({time, sensor, values});
    }
  }
  return all;
}

/// The batch smoother on the first `count` sightings.
Smoothed smooth_first(const TimedModel& model, const std::vector<Sighted>& all, std::size_t count) {
  arma::vec times(count);
  arma::mat values(2 + model.sensors[1].sd.n_elem, count, arma::fill::value(arma::datum::nan));
  for (std::size_t k = 0; k < count; ++k) {
    times[k] = all[k].time;
    values.col(k).subvec(2 * all[k].sensor, arma::size(all[k].values)) = all[k].values;
  }
  return smooth(model, times, values);
}

}  // namespace

TEST_CASE("a step matures as the dense answer from the steps up to its lag") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const std::size_t lag = seed % 4 * 2;
    Model model = generic_model(random, 3, 2, 14, seed % 3 + 1);
    if (seed % 2 == 1) model.transition.noise = random.covariance(3, 1);
    if (seed >= 16) model.measurement.noise = random.covariance(2, 1);
    arma::mat values = draw_measurements(random, model, 14);
    values(0, 5) = arma::datum::nan;
    FixedLagStepSmoother smoother(model, lag);
    DenseGaussian dense(model, 14);
    std::size_t matured = 0;
    const auto check = [&] {
      for (const TimedEstimate& estimate : smoother.matured()) {
        CHECK(estimate.index == matured++);
        CHECK(lag_error(estimate, dense.estimates(), estimate.index) < 1e-8);
      }
    };
    for (std::size_t k = 0; k < 14; ++k) {
      smoother.push(values.col(k));
      dense.observe(model.measurement, values, k, k + 1);
      check();
      CHECK(matured == std::max(k + 1, lag) - lag);
    }
    CHECK(lag_error(smoother.filtered(), dense.estimates(), 13) < 1e-8);
    CHECK(smoother.log_likelihood() == doctest::Approx(dense.log_likelihood()).epsilon(1e-9));
    smoother.flush();
    check();
    CHECK(matured == 14);
  }
}

TEST_CASE("timed estimates, at any time, are those of the batch smoother") {
  for (const bool radar : {false, true}) {
    Random random(1);
    TimedModel model = two_sensors(radar);
    model.motion = Motion::constant_velocity(2, 0.1);
    const double tolerance = radar ? 0.1 : 1e-10;  // a stream linearises each measurement only once
    const std::vector<Sighted> all = sightings(random, model, 40);
    FixedLagSmoother smoother(model, Lag::seconds(4));
    for (std::size_t k = 0; k < all.size(); ++k) {
      REQUIRE(smoother.push(all[k].time, all[k].sensor, all[k].values) == PushStatus::accepted);
      const Smoothed batch = smooth_first(model, all, k + 1);
      CHECK(lag_error(smoother.filtered(), batch, k) < tolerance);
      for (const TimedEstimate& estimate : smoother.matured()) {
        CHECK(estimate.time <= all[k].time - 4);
        CHECK(lag_error(estimate, batch, estimate.index) < tolerance);
      }
    }
    for (const double ahead : {-1.7, 3.0}) {
      std::vector<Sighted> more = all;
      const Sighted blank{all.back().time + ahead, 0, {arma::datum::nan, arma::datum::nan}};
      const auto place =
          more.insert(std::ranges::upper_bound(more, blank.time, {}, &Sighted::time), blank);
      const Smoothed batch = smooth_first(model, more, more.size());
      CHECK(lag_error(smoother.at(blank.time), batch, place - more.begin()) < tolerance);
      if (ahead > 0) CHECK(lag_error(smoother.predict(blank.time), batch, all.size()) < tolerance);
    }
  }
}

TEST_CASE("arrivals shuffled within the window give the result of those in order") {
  for (unsigned seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    TimedModel model = two_sensors(seed % 2 == 1);
    if (seed % 4 >= 2) model.prior.reset();
    const std::vector<Sighted> all = sightings(random, model, 60);
    FixedLagSmoother ordered(model, Lag::steps(12));
    FixedLagSmoother shuffled(model, Lag::steps(12));
    for (std::size_t first = 0; first + 6 <= all.size(); first += 6) {
      const arma::uvec order = first + arma::sort_index(random.normal(6, 1));
      for (std::size_t i = 0; i < 6; ++i) {
        ordered.push(all[first + i].time, all[first + i].sensor, all[first + i].values);
        REQUIRE(shuffled.push(all[order[i]].time, all[order[i]].sensor, all[order[i]].values) ==
                PushStatus::accepted);
      }
      REQUIRE(ordered.matured().size() == shuffled.matured().size());
      for (std::size_t i = 0; i < ordered.matured().size(); ++i) {
        CHECK(relative_error(shuffled.matured()[i].mean, ordered.matured()[i].mean) < 1e-9);
        CHECK(relative_error(shuffled.matured()[i].covariance, ordered.matured()[i].covariance) <
              1e-9);
      }
      CHECK(relative_error(shuffled.filtered().mean, ordered.filtered().mean) < 1e-12);
    }
    CHECK(shuffled.push(all[0].time, 0, {0, 0}) == PushStatus::too_old);
  }
}

TEST_CASE("a push that fails leaves the smoother as it was") {
  FixedLagSmoother smoother(
      {Motion::constant_velocity(1, 0), {{{Quantity::x}, {0.0}}}, Prior{{0, 0}, arma::eye(2, 2)}},
      Lag::steps(3));
  for (const double time : {0.0, 2.0, 3.0, 4.0}) smoother.push(time, {2 * time});
  CHECK_THROWS_AS(smoother.push(1, {7.0}), DataError);  // late, and off the line
  CHECK_THROWS_AS(smoother.push(5, {1.0, 2.0}), DataError);
  CHECK_THROWS_AS(smoother.push(arma::datum::nan, {1.0}), DataError);
  CHECK(smoother.pending() == 3);
  CHECK(smoother.matured()[0].index == 0);
  FixedLagSmoother moved = std::move(smoother);
  moved.push(5, {10.0});
  CHECK(relative_error(moved.matured()[0].mean, arma::vec{4, 2}) < 1e-13);
}

TEST_CASE("a warm smoother allocates nothing") {
  for (const bool radar : {false, true}) {
    Random random(2);
    const TimedModel model = two_sensors(radar);
    std::vector<Sighted> all = sightings(random, model, 400);
    for (std::size_t i = 7; i < all.size(); i += 9) std::swap(all[i], all[i - 3]);
    FixedLagSmoother smoother(model, Lag::steps(20));
    const auto push = [&](std::size_t first, std::size_t end) {
      return allocations_of([&] {
        for (std::size_t i = first; i < end; ++i)
          smoother.push(all[i].time, all[i].sensor, all[i].values);
      });
    };
    CHECK(push(0, 50).count > 0);
    CHECK(push(50, 400).count == 0);
  }
}

TEST_CASE("threads: each smoother is independent of the others") {
  const auto run = [] {
    Random random(3);
    const TimedModel model = two_sensors(true);
    FixedLagSmoother smoother(model, Lag::steps(10));
    for (const Sighted& each : sightings(random, model, 300))
      smoother.push(each.time, each.sensor, each.values);
    return smoother.matured()[0].mean;
  };
  arma::vec other;
  std::jthread thread([&] { other = run(); });
  const arma::vec own = run();
  thread.join();
  CHECK(relative_error(other, own) == 0);
}

TEST_CASE("a stream of fixes across the date line ends as the whole track does") {
  Random random(4);
  const arma::rowvec t = arma::regspace<arma::rowvec>(0, 10, 990);
  const arma::mat fixes =
      arma::join_cols(60 + t / 1e3, 179 + t / 500) + 1e-4 * random.normal(2, 100);
  const TrackOptions options{
      .geographic = true, .process_noise = 0.1, .measurement_noise = 8, .robust = false};
  FixedLagTrackSmoother smoother(2, options, Lag::steps(30));
  for (arma::uword k = 0; k < 100; ++k) smoother.push(t[k], fixes.col(k));
  smoother.flush();
  const SmoothedTrack whole = smooth_track({t.t(), fixes}, options);
  REQUIRE(smoother.matured().size() == 30);
  for (const TimedEstimate& estimate : smoother.matured()) {
    CHECK(arma::abs(estimate.mean - whole.mean.col(estimate.index)).max() < 1e-7);
    CHECK(relative_error(arma::sqrt(estimate.covariance.diag()), whole.sd.col(estimate.index)) <
          1e-7);
  }
}

}  // namespace twofilter::test
