#include "twofilter/evaluate.hpp"

#include <doctest/doctest.h>

#include "model/quantiles.hpp"
#include "runs.hpp"
#include "support/dense.hpp"
#include "support/dense_forms.hpp"
#include "twofilter/files.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

Scenario shipped(const std::string& name) {
  return load_scenario(TWOFILTER_SOURCE_DIR "/sim/scenarios/" + name + ".toml");
}

void check_consistent(const Evaluation& evaluation) {
  const Metrics& ours = evaluation["two-filter"];
  const auto [low, high] = ours.nees.bounds(0.99);
  CHECK(ours.failures == 0);
  CHECK(ours.nees.average() > low);
  CHECK(ours.nees.average() < high);
  CHECK(std::abs(ours.rmse() / ours.theoretical_rmse() - 1) < 0.03);
  CHECK(std::abs(ours.nees.coverage() - 0.95) < 0.01);
  CHECK(std::abs(evaluation["forward"].nis.average() - 1) < 0.05);
  CHECK(evaluation.cross_covariance_misfit() < 2);
}

}  // namespace

TEST_CASE("over 2,000 runs of each matched scenario the smoother is as good as it says") {
  for (const std::string name : {"constant-velocity", "singular-transition", "cloned-state",
                                 "outage", "destination", "ill-conditioned"}) {
    CAPTURE(name);
    const Evaluation evaluation = evaluate(shipped(name), {.runs = 2000, .threads = 2});
    check_consistent(evaluation);
    const double ours = evaluation["two-filter"].rmse();
    if (name == "constant-velocity")
      CHECK(evaluation["rts"].rmse() == doctest::Approx(ours).epsilon(1e-9));
    if (name == "singular-transition") CHECK(evaluation["independent-fusion"].nees.average() > 1.5);
    if (name == "ill-conditioned") CHECK(evaluation["rts"].failures == 2000);
    if (name == "destination") CHECK(evaluation["no-destination"].rmse() > 3 * ours);
  }
}

TEST_CASE("a scenario may be of any form, with exact measurements too") {
  Random random(1);
  const MeasuredSequence truth{random_sequence(random, Kind::cmf_only, 6),
                               {{{1, 0, 0}, {0, 1, 1}}, {{0, 0}, {0, 1}}}};
  const Evaluation evaluation = evaluate({.steps = 6, .truth = truth}, {.runs = 2000});
  check_consistent(evaluation);
  CHECK(evaluation["two-filter"].nees.freedom[3] == 2 * 2000);
}

TEST_CASE("runs that share their covariances get what each would get alone") {
  Random random(2);
  const Model model = generic_model(random, 3, 2, 8, 2);
  std::vector<arma::mat> runs(3);
  for (arma::mat& run : runs) (run = random.normal(2, 8))(0, 4) = arma::datum::nan;
  const detail::Runs shared = detail::smooth_runs(model, runs, 1e-9);
  const Smoothed alone = smooth(model, runs[1], {.filters = true});
  for (std::size_t k = 0; k < 8; ++k) {
    CHECK(relative_error(shared.smoothed.means[k].col(1), alone.mean.col(k)) < 1e-12);
    CHECK(relative_error(shared.backward.means[k].col(1), alone.backward.mean.col(k)) < 1e-12);
    CHECK(relative_error(shared.smoothed.covariances[k], alone.covariance.slice(k)) < 1e-12);
  }
}

TEST_CASE("one's own estimator joins the comparison, and its failures are counted") {
  const Scenario scenario = shipped("outliers");
  const auto robust = [](const arma::vec& times, const arma::mat& measurements) {
    return Estimates{smooth_track({times, measurements}).mean.rows(arma::uvec{0, 2, 1, 3})};
  };
  const auto moody = [&](const arma::vec& times, const arma::mat& measurements) {
    if (measurements[0] > 0) throw std::runtime_error("not today");
    return robust(times, measurements);
  };
  const Evaluation evaluation =
      evaluate(scenario, {.runs = 40, .estimators = {{"robust", robust}, {"moody", moody}}});
  CHECK(evaluation["robust"].rmse() < evaluation["two-filter"].rmse() / 3);
  CHECK(evaluation["moody"].failures > 5);
  CHECK(evaluation["moody"].runs + evaluation["moody"].failures == 40);
  CHECK(evaluation["moody"].failure == "not today");

  Evaluation halves = evaluate(scenario, {.runs = 15});
  halves += evaluate(scenario, {.runs = 25, .first_run = 15});
  CHECK(halves["rts"].rmse() == doctest::Approx(evaluation["rts"].rmse()).epsilon(1e-12));
}

TEST_CASE("legs and schedules do what they say") {
  const Prior start{{0, 10, 0, 0}, arma::zeros(4, 4)};
  const Scenario scenario{
      .steps = 41,
      .interval = 0.5,
      .truth =
          TimedModel{
              Motion::constant_velocity(2, 1), {{{Quantity::x, Quantity::y}, {1, 1}}}, start},
      .legs = {{.duration = 10, .acceleration = 1},
               {.duration = 10, .turn_rate = arma::datum::pi / 10}},
      .schedules = {{.components = {1}, .period = 2, .phase = 1, .outages = {{5, 15}}}}};
  const Simulation run = simulate(scenario, 1);
  CHECK(relative_error(run.truth.col(40), arma::vec{150, -20, 400 / arma::datum::pi, 0}) < 1e-12);
  CHECK(relative_error(run.times(arma::find_finite(run.measurements.row(1))),
                       arma::vec{1, 3, 15, 17, 19}) == 0);
  CHECK(run.measurements.row(0).is_finite());
  CHECK(evaluate(shipped("radar-turn"), {.runs = 10})["two-filter"].failures == 0);
}

TEST_CASE("score handles singular covariances, and chi-square quantiles equal the tables") {
  Estimates estimates{arma::vec{1, 1}, arma::cube(2, 2, 1, arma::fill::ones)};
  CHECK(score(estimates, arma::vec{3, 3}).nees.average() == doctest::Approx(4));
  CHECK(score(estimates, arma::vec{3, 2}).failures == 1);
  estimates.covariance(0, 1, 0) = estimates.covariance(1, 0, 0) = 2;
  CHECK(score(estimates, arma::vec{1, 1}).failures == 1);
  CHECK(detail::chi_square_quantile(0.95, 2) ==
        doctest::Approx(-2 * std::log(0.05)).epsilon(1e-11));
  CHECK(detail::chi_square_quantile(0.005, 100) == doctest::Approx(67.3276).epsilon(1e-5));
}

}  // namespace twofilter::test
