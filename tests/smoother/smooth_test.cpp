#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

constexpr double missing = std::numeric_limits<double>::quiet_NaN();
constexpr std::array all_methods{Method::automatic, Method::equivalent, Method::likelihood};

Model scalar_model(double transition, double process, double measurement) {
  return {{{0.0}, arma::eye(1, 1)}, {{{transition}}, {{process}}}, {{{1.0}}, {{measurement}}}};
}

}  // namespace

TEST_CASE("each measurement and the prior count once") {
  for (const Method method : all_methods) {
    const Smoothed result = smooth(scalar_model(1, 0, 1), {{1, 2, 3}}, {.method = method});
    CHECK(relative_error(result.mean, {{1.5, 1.5, 1.5}}) < 1e-15);
    CHECK(arma::abs(result.covariance - 0.25).max() < 1e-15);
  }
}

TEST_CASE("auto runs equivalent on an ordinary model, and gives only what is asked for") {
  Random random(1);
  const Model model = constant_velocity();
  const arma::mat measurements = draw_measurements(random, model, 500);
  const Smoothed full = smooth(model, measurements);
  const Smoothed lean = smooth(model, measurements, {.covariance = false});
  CHECK(full.method == Method::equivalent);
  CHECK(full.rounding_error < 1e-9);
  CHECK(full.innovations.mean.is_empty());
  CHECK(lean.covariance.is_empty());
  CHECK(relative_error(lean.mean, full.mean) == 0);
  CHECK(log_likelihood(model, measurements) == doctest::Approx(full.log_likelihood).epsilon(1e-12));
}

TEST_CASE("large states agree with the dense answer") {
  Random random(2);
  Model model = generic_model(random, 25, 6, 5, 17);
  model.transition.noise = Noise::from_factor(random.coarse(25, 8));
  const arma::mat measurements = draw_measurements(random, model, 5);
  const Estimates expected = dense_posterior(model, measurements).estimates();
  for (const Method method : all_methods) {
    CHECK(error_in_deviations(smooth(model, measurements, {.method = method}), expected) < 1e-11);
  }
}

TEST_CASE("noise may be given as a factor of any width, also per step") {
  Random random(3);
  for (const arma::uword width : {0, 1, 5}) {
    Model model = generic_model(random, 3, 2, 6, 2);
    std::vector<arma::mat> factors(5);
    for (arma::mat& factor : factors) factor = random.coarse(3, width);
    model.transition.noise = Noise::from_factor(factors);
    model.measurement.noise = Noise::from_factor(random.coarse(2, 3));
    const arma::mat measurements = random.normal(2, 6);
    CHECK(error_in_deviations(smooth(model, measurements),
                              dense_posterior(model, measurements).estimates()) < 1e-10);
  }
}

TEST_CASE("lag-one covariances and innovations equal the dense ones") {
  Random random(4);
  const std::size_t steps = 7;
  const Model model = generic_model(random, 3, 2, steps, 1);
  arma::mat measurements = draw_measurements(random, model, steps);
  measurements(1, 2) = missing;
  for (const Method method : all_methods) {
    const Smoothed result = smooth(
        model, measurements, {.method = method, .lag_one_covariance = true, .innovations = true});
    const arma::mat h = model.measurement.matrix.at(0);
    DenseGaussian dense(model, steps);
    for (std::size_t k = 0; k < steps; ++k) {
      arma::vec innovation = measurements.col(k) - h * dense.estimates().mean.col(k) -
                             model.measurement.offset.at(k, 2);
      CHECK(relative_error(result.innovations.mean.col(k), innovation.replace(missing, 0)) < 1e-11);
      CHECK(relative_error(result.innovations.covariance.slice(k),
                           h * dense.covariance(k, k) * h.t() +
                               model.measurement.noise.covariance(k)) < 1e-12);
      dense.observe(model.measurement, measurements, k, k + 1);
    }
    REQUIRE(result.lag_one_covariance.n_slices == steps - 1);
    for (std::size_t k = 0; k + 1 < steps; ++k) {
      CHECK(relative_error(result.lag_one_covariance.slice(k), dense.covariance(k + 1, k)) < 1e-11);
    }
  }
}

TEST_CASE("random models with diffuse states agree with the limit of a wide prior") {
  for (unsigned seed = 0; seed < 200; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword n = random.between(1, 5);
    Model model = generic_model(random, n, 2, 8, n);
    model.transition.matrix = arma::mat(arma::orth(random.normal(n, n)));
    if (seed % 3 == 0 && n > 1) model.measurement.noise = random.covariance(2, 1);
    for (arma::uword i = 0; i < n; ++i) model.prior.diffuse.push_back(random.chance(0.6));
    arma::mat measurements = draw_measurements(random, model, 8);
    measurements.col(random.between(0, 3)).fill(missing);
    const DenseGaussian dense = dense_posterior(model, measurements);
    for (const Method method : all_methods) {
      const Smoothed result = smooth(model, measurements, {.method = method});
      CHECK(error_in_deviations(result, dense.estimates()) < 1e-8);
      CHECK(result.log_likelihood == doctest::Approx(dense.log_likelihood()).epsilon(1e-9));
    }
  }
}

TEST_CASE("a long sequence, which is cut into segments, reaches the closed-form steady state") {
  // A random walk with unit noises: a constant input comes back, with variance 1 / sqrt(5).
  const arma::mat measurements = arma::ones(1, 60'000);
  Model model = scalar_model(1, 1, 1);
  for (const bool diffuse : {false, true}) {
    model.prior = {{1.0}, arma::eye(1, 1), {diffuse}};
    for (const Method method : {Method::equivalent, Method::likelihood}) {
      const Smoothed result = smooth(model, measurements, {.method = method});
      CHECK(arma::abs(result.mean - 1).max() < 1e-10);
      CHECK(arma::abs(result.covariance.slices(50, 59'950) - 1 / std::sqrt(5.0)).max() < 1e-10);
    }
  }
}

TEST_CASE("segments join without a seam") {
  Random random(5);
  const Model model = constant_velocity();
  const arma::mat measurements = 5 * random.normal(1, 30'000);
  const Smoothed whole = smooth(model, measurements);
  for (arma::uword first = 0; first + 1000 <= 30'000; first += 500) {  // the model forgets quickly
    const Smoothed part = smooth(model, measurements.cols(first, first + 999));
    CHECK(arma::abs(part.mean.cols(250, 750) - whole.mean.cols(first + 250, first + 750)).max() <
          1e-8);
  }
}

TEST_CASE("an unstable model changes over, and the forced method says why it cannot") {
  Random random(6);
  Model model{{{1, 1}, arma::eye(2, 2)},
              {{{1.5, 0.25}, {0.125, 0.75}}, arma::eye(2, 2)},
              {{{1, 0}}, {{1.0}}}};
  const arma::mat measurements = random.normal(1, 3000);
  // Known to be constant, it settles before its prior has run far.
  const Smoothed settled = smooth(model, measurements, {.method = Method::equivalent});
  model.measurement.noise = arma::cube(1, 1, 3000, arma::fill::ones);
  const Smoothed result = smooth(model, measurements);
  CHECK(error_in_deviations(settled, result) < 1e-9);
  CHECK(result.method == Method::likelihood);
  const Model start{model.prior, model.transition, {{{1, 0}}, {{1.0}}}};
  const Estimates expected = dense_posterior(start, measurements.head_cols(45)).estimates();
  CHECK(arma::abs(result.mean.col(0) - expected.mean.col(0)).max() < 1e-6);
  CHECK(error_in_deviations(smooth(start, measurements.head_cols(45)), expected) < 1e-9);
  CHECK_THROWS_WITH_AS(std::ignore = smooth(model, measurements, {.method = Method::equivalent}),
                       doctest::Contains("the prior runs far from the data"), MethodError);
}

TEST_CASE("a vast prior is served in higher precision, or refused") {
  Random random(7);
  Model model = generic_model(random, 3, 1, 12, 3);
  model.transition.matrix = arma::mat(arma::orth(random.normal(3, 3)));
  const arma::mat measurements = random.normal(1, 12);
  model.prior.diffuse = {true, true, true};
  const Smoothed limit = smooth(model, measurements);
  model.prior.diffuse.clear();
  for (const double variance : {1e14, 1e20, 1e28}) {
    model.prior.covariance = variance * arma::eye(3, 3);
    CHECK(error_in_deviations(smooth(model, measurements), limit) < 1e-9);
  }
  model.prior.covariance = 1e80 * arma::eye(3, 3);
  CHECK_THROWS_WITH_AS(std::ignore = smooth(model, measurements), doctest::Contains("diffuse"),
                       MethodError);
}

TEST_CASE("a noiseless unstable mode is pinned down by its future") {
  const Smoothed result = smooth(scalar_model(2, 0, 1), arma::ones(1, 2000));
  // x[N - j] = x[N] / 2^j, so x[N] has information 4/3 and mean (3/4) * 2.
  for (const int j : {0, 1, 10, 1999}) {
    CHECK(result.mean(0, 1999 - j) == doctest::Approx(std::ldexp(1.5, -j)).epsilon(1e-12));
    CHECK(result.covariance(0, 0, 1999 - j) ==
          doctest::Approx(std::ldexp(0.75, -2 * j)).epsilon(1e-12));
  }
}

TEST_CASE("modes that decay past the smallest double stay finite") {
  const Model model{{{5, 1}, arma::eye(2, 2)},
                    {{{0.05, 0.3}, {0.01, 0.2}}, arma::zeros(2, 2)},
                    {{{1, 0}}, {{1.0}}}};
  Random random(8);
  const arma::mat measurements = random.normal(1, 2000);
  const Smoothed result = smooth(model, measurements);
  CHECK(result.covariance.is_finite());
  CHECK(relative_error(result.mean.head_cols(40),
                       dense_posterior(model, measurements.head_cols(40)).estimates().mean) <
        1e-12);
}

TEST_CASE("exact measurements may repeat each other, even of an unstable state") {
  const Model model{{{0, 0}, arma::eye(2, 2)},
                    {{{1.1, 0.3}, {-0.3, 1.1}}, arma::zeros(2, 2)},
                    {{{1, 0.7}}, {{0.0}}}};
  arma::mat truth(2, 200);
  truth.col(0) = arma::vec{0.3, -0.9};
  for (arma::uword k = 1; k < 200; ++k)
    truth.col(k) = model.transition.matrix.at(0) * truth.col(k - 1);
  const Smoothed result = smooth(model, model.measurement.matrix.at(0) * truth);
  for (arma::uword k = 0; k < 200; ++k)
    CHECK(relative_error(result.mean.col(k), truth.col(k)) < 1e-12);
}

TEST_CASE("an exact measurement of an unstable noisy state comes back exactly") {
  Random random(9);
  const arma::mat measurements = random.normal(1, 500);
  const Smoothed result = smooth(scalar_model(3, 1, 0), measurements);
  CHECK(relative_error(result.mean, measurements) < 1e-14);
  CHECK(result.covariance.max() < 1e-28);
}

}  // namespace twofilter::test
