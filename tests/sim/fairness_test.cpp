// Modes, bounds, and the estimators and faults beyond the first five and white noise.
#include <doctest/doctest.h>

#include "twofilter/evaluate.hpp"
#include "twofilter/files.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

Scenario scenario_named(const std::string& name) {
  return load_scenario(TWOFILTER_SOURCE_DIR "/sim/scenarios/" + name + ".toml");
}

double position_bound(const arma::mat& variances) {
  return std::sqrt(arma::mean(variances.row(0) + variances.row(2)));
}

}  // namespace

TEST_CASE("modes follow the airliner closely, and are consistent where the truth switches") {
  const EvaluateOptions options{.runs = 100, .threads = 2};
  CHECK(evaluate(scenario_named("manoeuvres"), options)["imm-smoother"].rmse_of({0, 2}) < 57);
  CHECK(evaluate(scenario_named("manoeuvres-turns"), options)["imm-smoother"].rmse_of({0, 2}) < 43);
  const Evaluation matched = evaluate(scenario_named("switching"), options);
  for (const char* name : {"imm-filter", "imm-smoother"}) {
    CHECK(matched[name].nees.average() > 0.8);
    CHECK(matched[name].nees.average() < 1.25);
  }
}

TEST_CASE("for a linear model the causal filter is the forward one, and the bounds are reached") {
  const Evaluation result = evaluate(scenario_named("constant-velocity"),
                                     {.runs = 10, .extended = true, .lag = 1000, .timed = true});
  const Metrics& smoother = result["two-filter"];
  CHECK(result["causal"].rmse() == doctest::Approx(result["forward"].rmse()));
  CHECK(result["fixed-lag"].rmse() == doctest::Approx(smoother.rmse()));
  CHECK(arma::approx_equal(10 * result.smoother_bound, smoother.variances, "reldiff", 1e-8));
  CHECK(arma::approx_equal(10 * result.filter_bound, result["forward"].variances, "reldiff", 1e-8));
  for (const Metrics& each : result.estimators) CHECK(each.seconds_per_step > 0);
}

TEST_CASE("the bounds lie just below a radar's errors, from a moving and biased sensor") {
  Scenario scenario = scenario_named("patrol");
  const Evaluation slow = evaluate(scenario, {.runs = 60, .threads = 2, .extended = true});
  scenario.schedules[0].slow_sd.reset();
  const Evaluation white = evaluate(scenario, {.runs = 200, .threads = 2, .extended = true});
  CHECK(!white.forward_is_causal);
  CHECK(white["causal"].rmse_of({0, 2}) ==
        doctest::Approx(position_bound(white.filter_bound)).epsilon(0.1));
  CHECK(white["two-filter"].rmse_of({0, 2}) ==
        doctest::Approx(position_bound(white.smoother_bound)).epsilon(0.1));
  CHECK(std::abs(white["two-filter"].nees.average() - 1) < 0.1);
  CHECK(slow["two-filter"].nees.average() > 1.15);
  CHECK(position_bound(slow.smoother_bound) > position_bound(white.smoother_bound));
}

TEST_CASE(
    "a slow error has its deviation and its time, and the robust smoother minds no outliers") {
  const TimedModel parked{
      Motion::random_walk(1, 0), {{{Quantity::x}, {0}}}, Prior{{0.0}, arma::zeros(1, 1)}};
  const arma::rowvec errors =
      simulate({.steps = 50'000,
                .interval = 2,
                .truth = parked,
                .schedules = {{.components = {0}, .slow_sd = {3}, .slow_time = 10}}},
               1)
          .measurements;
  CHECK(arma::stddev(errors) == doctest::Approx(3).epsilon(0.03));
  CHECK(std::abs(arma::mean(errors.head(49'995) % errors.tail(49'995)) / 9 - std::exp(-1)) < 0.04);

  const Evaluation wild =
      evaluate(scenario_named("outliers"), {.runs = 20, .threads = 2, .extended = true});
  CHECK(wild["robust"].rmse() < wild["two-filter"].rmse() / 3);
}

TEST_CASE("an estimator of your own may have only the states that are compared") {
  const Scenario scenario = scenario_named("radar-turn");
  TimedModel plain = std::get<TimedModel>(scenario.truth);
  plain.motion = Motion::constant_velocity(2, 20);
  const auto four_states = [&](const arma::vec& times, const arma::mat& values) -> Estimates {
    return smooth(plain, times, values);
  };
  const Evaluation result = evaluate(scenario, {.runs = 5, .estimators = {{"own", four_states}}});
  CHECK(result["own"].failures == 0);
  CHECK(result["own"].rmse() < 2 * result["two-filter"].rmse());
}

}  // namespace twofilter::test
