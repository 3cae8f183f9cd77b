#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// Cov(forward error, backward error) at step k, from the definition: each error is x[k] less a
/// regression on its own measurements.
arma::mat dense_cross_covariance(const Model& model, std::size_t steps, std::size_t k) {
  const arma::mat states = DenseGaussian(model, steps).joint_covariance();
  const arma::mat h = arma::kron(arma::eye(steps, steps), model.measurement.matrix.at(0));
  const arma::mat r = arma::kron(arma::eye(steps, steps), model.measurement.noise.covariance(0));
  const arma::uword n = states.n_rows / steps;
  const arma::uword split = (k + 1) * h.n_rows / steps;
  arma::mat pick = arma::mat(arma::eye(arma::size(states))).rows(k * n, k * n + n - 1);
  const auto error_of = [&](const arma::mat& rows, const arma::mat& noise) -> arma::mat {
    if (rows.is_empty()) return pick;
    return pick - pick * states * rows.t() * arma::solve(rows * states * rows.t() + noise, rows);
  };
  const arma::uword rest = h.n_rows - split;
  return error_of(h.head_rows(split), arma::resize(r, split, split)) * states *
         error_of(h.tail_rows(rest), arma::resize(r, rest, rest)).t();
}

void check_step(const Estimates& actual, const DenseGaussian& dense, std::size_t k) {
  const Estimates expected = dense.estimates();
  CHECK(arma::norm(actual.mean.col(k) - expected.mean.col(k)) < 1e-10);
  CHECK(arma::norm(actual.covariance.slice(k) - expected.covariance.slice(k)) < 1e-10);
}

}  // namespace

TEST_CASE("both filters, their cross-covariance and their fusion equal the dense ones") {
  const std::size_t steps = 6;
  for (unsigned seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Model model = generic_model(random, 3, 2, steps, seed % 4);
    if (seed >= 4) model.transition.noise = random.covariance(3, 1);
    if (seed >= 8) model.prior.covariance = random.covariance(3, 1);
    const arma::mat measurements = draw_measurements(random, model, steps);

    const Smoothed whole = smooth(model, measurements, {.filters = true});
    const ForwardEstimates forward = forward_filter(model, measurements);
    const BackwardEstimates backward = backward_filter(model, measurements);
    const FusedEstimates fused = fuse(forward, backward);
    CHECK(error_in_deviations(fused, dense_posterior(model, measurements).estimates()) < 1e-9);
    CHECK(relative_error(fused.mean, whole.mean) < 1e-14);
    CHECK(forward.log_likelihood == doctest::Approx(whole.log_likelihood).epsilon(1e-14));
    for (std::size_t k = 0; k < steps; ++k) {
      DenseGaussian past(model, steps);
      DenseGaussian future(model, steps);
      past.observe(model.measurement, measurements, 0, k + 1);
      future.observe(model.measurement, measurements, k + 1, steps);
      check_step(forward, past, k);
      check_step(whole.forward, past, k);
      check_step(backward, future, k);
      check_step(whole.backward, future, k);
      const arma::mat cross = dense_cross_covariance(model, steps, k);
      CHECK(arma::norm(whole.cross_covariance.slice(k) - cross) < 1e-10);
      CHECK(arma::norm(fused.cross_covariance.slice(k) - cross) < 1e-10);
    }
  }
}

TEST_CASE("two halves of variance 1/2 fuse to 1/3, not to 1/4 or 3/8") {
  const Model model{{{0.0}, arma::eye(1, 1)}, {{{1.0}}, {{0.0}}}, {{{1.0}}, {{1.0}}}};
  const Smoothed result = smooth(model, {{1, 2}}, {.filters = true});
  CHECK(result.forward.covariance[0] == doctest::Approx(0.5));
  CHECK(result.backward.covariance[0] == doctest::Approx(0.5));
  CHECK(result.cross_covariance[0] == doctest::Approx(0.25));
  CHECK(result.covariance[0] == doctest::Approx(1.0 / 3));
}

TEST_CASE("the forward filter has infinite variance until a diffuse state is determined") {
  Model model = constant_velocity();
  model.prior.diffuse = {true, true};
  const arma::mat measurements{{1, 3, 4, 7}};
  const ForwardEstimates forward = forward_filter(model, measurements);
  CHECK(forward.covariance(0, 0, 0) == doctest::Approx(1));
  CHECK(std::isinf(forward.covariance(1, 1, 0)));
  CHECK(std::isinf(forward.innovations.covariance[1]));
  CHECK(std::isfinite(forward.innovations.covariance[2]));
  DenseGaussian dense(model, 4);
  dense.observe(model.measurement, measurements, 0, 2);
  check_step(forward, dense, 1);
  CHECK_THROWS_AS(std::ignore = backward_filter(model, measurements), MethodError);
}

TEST_CASE("fuse refuses filters that do not belong together, or would lose digits") {
  const arma::mat measurements = arma::ones(1, 120);
  Model model = constant_velocity();
  const ForwardEstimates forward = forward_filter(model, measurements);
  CHECK_THROWS_AS(std::ignore = fuse(forward, backward_filter(constant_velocity(2), measurements)),
                  ModelError);
  CHECK_THROWS_AS(std::ignore = fuse(forward, backward_filter(model, measurements.head_cols(9))),
                  ModelError);
  model.transition.matrix = {{1.25, 1}, {0.1, 0.5}};
  CHECK_THROWS_AS(
      std::ignore = fuse(forward_filter(model, measurements), backward_filter(model, measurements)),
      MethodError);
}

}  // namespace twofilter::test
