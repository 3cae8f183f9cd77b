// Valid models at the edges: values far from zero, next to no noise, vast priors, unused NaNs.
#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

constexpr double unix_time = 1.7e9;

Model unknown_constant(double variance) {
  return {{{0.0}, arma::zeros(1, 1), {true}}, {{{1.0}}, {{0.0}}}, {{{1.0}}, {{variance}}}};
}

}  // namespace

TEST_CASE("a clock read in Unix seconds is right to the last digit") {
  Random random(1);
  const arma::vec times = arma::regspace(0, 1999);
  const arma::mat readings = unix_time + 1e-5 * random.normal(1, times.n_elem);
  const double mean = unix_time + arma::mean(arma::vectorise(readings - unix_time));
  const double last_digit = 0x1p-22;
  const auto check = [&](const arma::mat& means) {
    CHECK(arma::abs(means - mean).max() <= last_digit);
  };

  Model model = unknown_constant(1e-10);
  for (const Method method : {Method::automatic, Method::equivalent, Method::likelihood})
    check(smooth(model, readings, {.method = method}).mean);
  check(forward_filter(model, readings).mean.tail_cols(1));
  model.prior = {{unix_time}, arma::eye(1, 1)};
  check(smooth(model, readings).mean);
  check(BatchSmoother().smooth_shared(model, Matrices(readings).values()).means.slice(0));

  const TimedModel timed{Motion::random_walk(1, 0), {{{Quantity::x}, {1e-5}}}};
  check(smooth(timed, times, readings).mean);
  FixedLagSmoother stream(timed, Lag::steps(0));
  for (arma::uword k = 0; k < times.n_elem; ++k) stream.push(times[k], readings.col(k));
  check(stream.filtered().mean);
}

TEST_CASE("diffuse states far from zero cost no digits, and no change of method") {
  Random random(2);
  Model model = constant_velocity();
  model.prior.diffuse = {true, true};
  const arma::mat near = random.coarse(1, 50);
  Smoothed far = smooth(model, near + 0x1p22);
  CHECK(far.method == Method::equivalent);
  far.mean.row(0) -= 0x1p22;
  CHECK(error_in_deviations(far, precise_answer(model, near)) < 1e-8);
}

TEST_CASE("exact values may differ by their rounding, and by no more") {
  const auto accepts = [](const arma::mat& values) {
    try {
      return smooth(unknown_constant(0), values).mean.is_finite();
    } catch (const DataError&) {
      return false;
    }
  };
  CHECK_FALSE(accepts({{unix_time, unix_time + 1, unix_time + 2}}));
  CHECK_FALSE(accepts({{unix_time, unix_time + 1e-3}}));
  CHECK_FALSE(accepts({{1e3 * unix_time, 1e3 * unix_time + 1}}));
  CHECK_FALSE(accepts({{1e-9, 2e-9}}));
  CHECK(accepts({{unix_time, std::nextafter(unix_time, 0)}}));
  CHECK(accepts({{100.0 / 3, 33.3333333333}}));
}

TEST_CASE("quarters beside their yearly sums have the right likelihood, however small the noise") {
  arma::mat transition = arma::diagmat(arma::ones(3), -1);
  transition(0, 0) = 1;
  const arma::rowvec quarters{100, 101.5, 99.25, 102, 104.5, 103, 105.75, 107};
  arma::mat values = arma::join_cols(quarters, quarters * arma::datum::nan);
  for (const arma::uword k : {3, 7}) values(1, k) = arma::accu(quarters.subvec(k - 3, k));
  for (const double small : {0.0, 1e-16, 1e-24, 1e-30}) {
    for (const arma::vec& variances :
         {arma::vec{0, small}, arma::vec{small, 0}, arma::vec{small, small}}) {
      CAPTURE(variances);
      const Model model{{arma::zeros(4), 1e6 * arma::eye(4, 4)},
                        {transition, arma::diagmat(arma::vec{2, 0, 0, 0})},
                        {{{1, 0, 0, 0}, {1, 1, 1, 1}}, arma::diagmat(variances)}};
      const auto expected =
          doctest::Approx(precise_answer(model, values).log_likelihood).epsilon(1e-8);
      CHECK(smooth(model, values).log_likelihood == expected);
      CHECK(log_likelihood(model, values) == expected);
    }
  }
}

TEST_CASE("an exact constraint holds an unstable state at its equilibrium") {
  const Model model{{{0.0}, arma::eye(1, 1)}, {{{1.7}}, {{0.0}}, {-0.07}}, {{{1.0}}, {{0.0}}}};
  CHECK(arma::abs(smooth(model, 0.1 * arma::ones(1, 500)).mean - 0.1).max() < 1e-14);
}

TEST_CASE("a vast prior of any size gives the diffuse answer, or is refused") {
  Random random(3);
  const arma::vec times = arma::regspace(0, 29);
  const arma::mat values = 5000 + 8 * times.t() + 15 * random.normal(1, 30);
  TimedModel timed{Motion::constant_velocity(1, 0.1), {{{Quantity::x}, {15}}}};
  const Smoothed limit = smooth(timed, times, values);
  for (int power = 20; power < 60; power += 2) {
    CAPTURE(power);
    timed.prior = Prior{arma::zeros(2), std::pow(10, power) * arma::eye(2, 2)};
    const Model model{*timed.prior, timed.motion.between(times), {{{1, 0}}, {{225.0}}}};
    try {
      const Smoothed result = power % 4 == 0 ? smooth(model, values) : smooth(timed, times, values);
      CHECK(error_in_deviations(result, limit) < 1e-9);
    } catch (const MethodError&) {
      CHECK(power > 44);
    }
  }
}

TEST_CASE("a diffuse state that a sensor sees by a trace is found through what it moves") {
  Random random(4);
  const arma::mat values = 100 + random.normal(1, 12);
  for (const double trace : {1e-2, 1e-3, 1e-4, 1e-5, 1e-7, 1e-10, 6e-17, 1e-30}) {
    for (const double share : {0, 1}) {
      CAPTURE(trace);
      const Model model{{arma::zeros(3), arma::zeros(3, 3), {true, true, true}},
                        {{{1, 1, 0}, {0, 1, 1}, {0, 0, 1}}, arma::eye(3, 3) / 8},
                        {{{1, share * trace, trace}}, {{4.0}}}};
      CHECK(error_in_deviations(smooth(model, values), dense_posterior(model, values).estimates()) <
            1e-9);
    }
  }
}

TEST_CASE("a trace by which one diffuse state moves another costs no digits") {
  Random random(6);
  const arma::mat values = random.normal(2, 10);
  for (const double trace : {1e-4, 1e-7, 1e-10, 1e-17, 1e-40, 1e-200}) {
    CAPTURE(trace);
    const Model model{
        {arma::zeros(4), arma::zeros(4, 4), {true, true, true, true}},
        {{{1, 1, 0, 0}, {0, 1, trace, 0}, {0, 0, 1, 1}, {-trace, 0, 0, 1}}, arma::eye(4, 4)},
        {{{1, 0, 0, 0}, {0, 0, 1, 0}}, arma::eye(2, 2)}};
    CHECK(error_in_deviations(smooth(model, values), dense_posterior(model, values).estimates()) <
          1e-9);
  }
}

TEST_CASE("such a trace still determines a state that shows in no other way") {
  Random random(7);
  const arma::mat values = random.normal(1, 10);
  const auto moved = [&](double trace) {
    const Model model{{arma::zeros(3), arma::diagmat(arma::vec{0, 1, 1}), {true, false, false}},
                      {{{1, 0, 0}, {1, 1, 0}, {trace, 0, 1}}, arma::diagmat(arma::vec{0, 1, 1})},
                      {{{0, 0, 1}}, {{1.0}}}};
    return trace * smooth(model, values).mean(0, 0);
  };
  CHECK(moved(1e-20) == doctest::Approx(moved(1)).epsilon(1e-9));
}

TEST_CASE("the sine of pi determines no state") {
  const double sine = std::sin(arma::datum::pi);
  for (const double noise : {0.0, 0.01}) {
    const Model harmonic{{arma::zeros(2), arma::zeros(2, 2), {true, true}},
                         {{{-1, sine}, {-sine, -1}}, noise * arma::eye(2, 2)},
                         {{{1, 0}}, {{1.0}}}};
    CHECK_THROWS_AS(std::ignore = smooth(harmonic, Random(8).normal(1, 40)), DataError);
  }
}

TEST_CASE("beside a diffuse prior, a vast variance stands for a missing value") {
  Random random(5);
  Model model = constant_velocity();
  model.prior.diffuse = {true, true};
  arma::mat values = random.normal(1, 12);
  arma::cube variances(1, 1, 12, arma::fill::ones);
  variances[5] = 1e80;
  model.measurement.noise = variances;
  const Smoothed result = smooth(model, values);
  values[5] = arma::datum::nan;
  CHECK(error_in_deviations(result, precise_answer(model, values)) < 1e-9);
}

TEST_CASE("a long exact parabola with a step that was rounded is followed, with any prior") {
  for (const auto& [dt, half_square] : {std::pair{0.1, 0.005}, {0.04, 0.0008}, {0.7, 0.245}}) {
    for (const bool diffuse : {false, true}) {
      CAPTURE(diffuse);
      const Model model{{arma::zeros(3), 100 * arma::eye(3, 3), std::vector(3, diffuse)},
                        {{{1, dt, half_square}, {0, 1, dt}, {0, 0, 1}}, arma::zeros(3, 3)},
                        {{{1, 0, 0}}, {{0.0}}}};
      const arma::rowvec t = dt * arma::regspace<arma::rowvec>(0, 299);
      const Smoothed result = smooth(model, 100 + 20 * t - 4.905 * arma::square(t));
      CHECK(arma::abs(result.mean.row(1) - (20 - 9.81 * t)).max() < 1e-8);
      CHECK(arma::abs(result.mean.row(2) + 9.81).max() < 1e-8);
      CHECK(arma::abs(result.covariance).max() < 1e-20);
    }
  }
}

TEST_CASE("a track of smooth_shared is as accurate whatever the other tracks hold") {
  Random random(3);
  for (const double variance : {1e2, 1e4, 1e8, 1e12}) {
    CAPTURE(variance);
    Model model = constant_velocity();
    model.prior = {arma::zeros(2), variance * arma::eye(2, 2)};
    arma::cube tracks(1, 40, 5, arma::fill::zeros);
    for (const arma::uword i : {1, 2, 3})
      tracks.slice(i) = std::pow(100, i - 1) * (arma::cumsum(random.normal(1, 40), 1) + 3);
    BatchSmoother batch;
    const SharedResult& result = batch.smooth_shared(model, tracks);
    for (arma::uword i = 0; i < tracks.n_slices; ++i) {
      CHECK(error_in_deviations({result.means.slice(i), result.covariance},
                                precise_answer(model, tracks.slice(i))) < 2e-9);
    }
  }
}

TEST_CASE("the model of a missing measurement may be NaN") {
  Random random(4);
  const std::size_t steps = 6;
  Model clean = generic_model(random, 2, 2, steps, 2);
  arma::mat values = draw_measurements(random, clean, steps);
  arma::cube rows = Matrices(std::vector(steps, clean.measurement.matrix.at(0))).values();
  arma::cube noises = Matrices(std::vector(steps, clean.measurement.noise.covariance(0))).values();
  arma::mat offsets = arma::repmat(clean.measurement.offset.values(), 1, steps);
  const double nan = arma::datum::nan;
  values(0, 2) = offsets(0, 2) = rows(0, 1, 2) = noises(0, 0, 2) = nan;
  values(1, 4) = noises(0, 1, 4) = noises(1, 0, 4) = noises(1, 1, 4) = nan;
  const Model model{clean.prior, clean.transition, {rows, noises, offsets}};

  const Estimates expected = dense_posterior(clean, values).estimates();
  const Smoothed result =
      smooth(model, values, {.lag_one_covariance = true, .innovations = true, .filters = true});
  CHECK(error_in_deviations(result, expected) < 1e-10);
  CHECK(result.innovations.covariance.is_finite());
  CHECK(log_likelihood(model, values) == doctest::Approx(result.log_likelihood));
  CHECK(error_in_deviations(fuse(forward_filter(model, values), backward_filter(model, values)),
                            expected) < 1e-10);
  CHECK(sample_posterior(model, values, 2, 0).is_finite());
  CHECK(smooth_through(model, {{5, arma::zeros(2), arma::eye(2, 2)}}, values).mean.is_finite());
  BatchSmoother batch;
  CHECK(error_in_deviations(batch.smooth({&model, 1}, {&values, 1})[0], expected) < 1e-10);
  CHECK(relative_error(batch.smooth_shared(model, Matrices(values).values()).means.slice(0),
                       expected.mean) < 1e-10);
  FixedLagStepSmoother stream(model, steps);
  for (std::size_t k = 0; k < steps; ++k) {
    if (k == 2) CHECK_THROWS_AS(stream.push(arma::zeros(2)), DataError);
    stream.push(values.col(k));
  }
  CHECK(relative_error(stream.filtered().mean, expected.mean.tail_cols(1)) < 1e-10);

  values(0, 2) = 1;
  CHECK_THROWS_WITH_AS(std::ignore = smooth(model, values),
                       doctest::Contains("measurement.matrix at step 2"), ModelError);
}

}  // namespace twofilter::test
