#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {

TEST_CASE("posterior draws have the joint law of the states, lag-one covariances and all") {
  Random random(1);
  Model model = generic_model(random, 3, 2, 5, 2);
  SUBCASE("singular noise") { model.transition.noise = random.covariance(3, 1); }
  SUBCASE("an exact measurement") { model.measurement.noise = {{0, 0}, {0, 1}}; }
  SUBCASE("a diffuse state") { model.prior.diffuse = {true, false, false}; }
  arma::mat measurements = draw_measurements(random, model, 5);
  measurements.col(2).fill(arma::datum::nan);
  const DenseGaussian dense = dense_posterior(model, measurements);
  const arma::uword count = 4000;
  const arma::cube paths = sample_posterior(model, measurements, count, 7);
  const arma::mat draws(paths.memptr(), 15, count);

  const arma::mat joint = dense.joint_covariance();
  const arma::vec sd = arma::sqrt(joint.diag());
  const double error = 1 / std::sqrt(count);
  CHECK(arma::abs((arma::mean(draws, 1) - arma::vectorise(dense.estimates().mean)) / sd).max() <
        4 * error);
  CHECK(arma::abs((arma::cov(draws.t()) - joint) / (sd * sd.t())).max() < 5.5 * error);
  CHECK(arma::approx_equal(sample_posterior(model, measurements, 2, 7).slice(1), paths.slice(1),
                           "absdiff", 1e-12));
}

TEST_CASE("draws of an unstable model keep their digits") {
  Model model = constant_velocity();
  model.transition.matrix = {{1.5, 1}, {0, 0.5}};
  const arma::mat values = arma::zeros(1, 2000);
  const arma::mat path = sample_posterior(model, values, 1, 1).slice(0);
  const arma::vec variances = arma::vectorise(smooth(model, values).covariance.tube(0, 0));
  CHECK(arma::mean(arma::square(path.row(0).t()) / variances) == doctest::Approx(1).epsilon(0.1));
}

}  // namespace twofilter::test
