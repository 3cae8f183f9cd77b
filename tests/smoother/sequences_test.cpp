#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/dense_forms.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// The Markov law given the states at step 0 and at the waypoints, mixed over a new law for those.
DenseGaussian dense_route(const Model& model, std::size_t steps, const arma::uvec& stops,
                          const arma::vec& mean, const arma::mat& covariance) {
  const DenseGaussian free(model, steps);
  const arma::mat joint = free.joint_covariance();
  const arma::vec centre = arma::vectorise(free.estimates().mean);
  const arma::uvec rows = arma::vectorise(arma::join_cols(2 * stops.t(), 2 * stops.t() + 1));
  const arma::mat gain = arma::solve(joint(rows, rows), joint.rows(rows)).t();
  return {centre + gain * (mean - centre(rows)),
          joint - gain * joint.rows(rows) + gain * covariance * gain.t(), steps};
}

}  // namespace

TEST_CASE("every form is smoothed to the dense answer") {
  Random random(1);
  for (const Kind kind : {Kind::markov, Kind::reciprocal, Kind::cml_only, Kind::cmf_only}) {
    for (const std::size_t steps : {2, 3, 6}) {
      const SequenceModel original = random_sequence(random, kind, steps);
      const Equation sensor{random.normal(2, 3), random.definite(2)};
      const arma::mat measurements = random.normal(2, steps);
      const DenseForm form(original);
      DenseGaussian dense(form.mean(), arma::inv(form.precision()), steps);
      dense.observe(sensor, measurements, 0, steps);
      const Classes classes = classify(original);
      for (const auto& [target, boundary] : all_variants()) {
        const bool by_origin = target == Form::cmf || target == Form::backward_cml;
        const bool by_end = target == Form::cml || target == Form::backward_cmf;
        if (!(classes.markov || (classes.reciprocal && target == Form::reciprocal) ||
              (by_origin && classes.cmf) || (by_end && classes.cml))) {
          continue;
        }
        const Smoothed result = smooth(convert(original, target, {.boundary = boundary}), sensor,
                                       measurements, {.lag_one_covariance = true});
        CHECK(error_in_deviations(result, dense.estimates()) < 1e-9);
        CHECK(relative_error(result.lag_one_covariance.slice(0), dense.covariance(1, 0)) < 1e-9);
        CHECK(result.log_likelihood == doctest::Approx(dense.log_likelihood()).epsilon(1e-10));
      }
    }
  }
}

TEST_CASE("waypoints replace the law at their steps, and the result predicts up to the last") {
  Model model = constant_velocity();
  model.transition.offset = {0.1, -0.2};
  SUBCASE("full noise") {}
  SUBCASE("noise of rank 1") { model.transition.noise = Noise::from_factor(arma::vec{0.5, 1}); }
  const arma::mat cross{{2, 0}, {0.5, 1}};
  const std::vector<Waypoint> route{{4, {9, 1}, 3 * arma::eye(2, 2), cross},
                                    {9, {5, -1}, arma::zeros(2, 2)}};
  arma::mat stops = arma::diagmat(arma::vec{10, 10, 3, 3, 0, 0});
  stops.submat(2, 0, 3, 1) = cross;
  const arma::mat measurements{{0.5, 2, 5, 6, 9.5, 9}};
  for (const std::size_t steps : {10, 13}) {  // free motion after the last waypoint
    DenseGaussian dense =
        dense_route(model, steps, {0, 4, 9}, {0, 1, 9, 1, 5, -1}, arma::symmatl(stops));
    dense.observe(model.measurement, measurements, 0, 6);
    arma::mat given(1, steps == 10 ? 6 : steps, arma::fill::value(arma::datum::nan));
    given.head_cols(6) = measurements;
    const Smoothed result = smooth_through(model, route, given);
    CHECK(relative_error(result.mean, dense.estimates().mean) < 1e-10);
    CHECK(arma::abs(result.covariance - dense.estimates().covariance).max() < 1e-9);
  }
}

TEST_CASE("a diffuse origin with a destination is the limit of a wide one") {
  Model model = constant_velocity();
  const std::vector<Waypoint> route{{8, {20, 0}, arma::eye(2, 2)}};
  const arma::mat measurements{{0.5, 2, 5, 6}};
  model.prior.covariance *= 1e11;
  const Smoothed wide = smooth_through(model, route, measurements);
  model.prior.diffuse = {true, true};
  CHECK(error_in_deviations(smooth_through(model, route, measurements), wide) < 1e-8);
}

TEST_CASE("candidate destinations get the probabilities of Bayes' rule") {
  const Model model = constant_velocity();
  const arma::mat measurements{{0.1, 1.2, 1.9, 3.2}};
  const std::vector<Waypoint> candidates{{9, {9, 1}, arma::eye(2, 2)},
                                         {7, {2, -1}, arma::eye(2, 2)}};
  arma::vec expected{1, 3};
  for (const int i : {0, 1}) {
    const Waypoint& end = candidates[i];
    DenseGaussian dense =
        dense_route(model, 10, {0, end.step}, arma::join_cols(model.prior.mean, end.mean),
                    arma::diagmat(arma::vec{10, 10, 1, 1}));
    dense.observe(model.measurement, measurements, 0, 4);
    expected[i] *= std::exp(dense.log_likelihood());
  }
  CHECK(relative_error(destination_probabilities(model, candidates, measurements, {1, 3}),
                       expected / arma::accu(expected)) < 1e-10);
}

}  // namespace twofilter::test
