// Constant models whose filters settle, stretches that are repaired, and exact measurements that
// run in the lanes.
#include <doctest/doctest.h>

#include "linear/tasks.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// Checks the estimates and both ways to the log-likelihood, and returns how they were found.
detail::Outcome checked_outcome(const Model& model, const arma::mat& values,
                                Method method = Method::automatic) {
  const PreciseAnswer expected = precise_answer(model, values);
  const double allowed = 1e-9 + 1e-13 * arma::abs(values).eval().replace(arma::datum::nan, 0).max();
  Estimates result;
  const detail::Outcome outcome = detail::estimate({&model, &values, &result}, {method});
  CAPTURE(outcome.report.rounding_error);
  CAPTURE(outcome.settled_steps);
  CHECK(error_in_deviations(result, expected) < allowed);
  const auto likelihood = doctest::Approx(expected.log_likelihood).epsilon(allowed);
  CHECK(outcome.report.log_likelihood == likelihood);
  CHECK(log_likelihood(model, values) == likelihood);
  return outcome;
}

Model constant_model(Random& random, arma::uword n, arma::uword steps) {
  const arma::uword m = random.between(1, 3);
  Model model{{random.normal(n, 1), random.definite(n) * (random.chance(0.2) ? 0x1p30 : 1)},
              {arma::mat(arma::orth(random.normal(n, n)) * random.uniform(0.2, 1)),
               random.chance(0.4) ? random.covariance(n, 1) : random.definite(n)},
              {random.coarse(m, n), random.chance(0.5) ? random.definite(m) : arma::eye(m, m)}};
  if (random.chance(0.3) && n <= 3) {
    arma::mat chain = arma::eye(n, n);
    for (arma::uword i = 1; i < n; ++i) chain(i - 1, i) = 1;
    model.transition.matrix = chain;
    model.measurement.matrix = arma::mat(arma::eye(m, n));
    model.prior.mean[0] = random.chance(0.5) ? 5e5 : 0;
  } else if (random.chance(0.3)) {
    arma::mat singular = model.transition.matrix.at(0) / 2;
    singular.col(0).zeros();  // and a state that nothing ever tells of
    arma::mat rows = model.measurement.matrix.at(0);
    if (n > 1) rows.col(0).zeros();
    model.transition.matrix = singular;
    model.measurement.matrix = rows;
  } else if (random.chance(0.3)) {
    model.prior.diffuse.assign(n, true);
    model.measurement.matrix = random.normal(m, n);
  }
  if (random.chance(0.3))
    model.transition.offset = random.normal(n, random.chance(0.5) ? 1 : steps - 1);
  if (random.chance(0.3))
    model.measurement.offset = random.normal(m, random.chance(0.5) ? 1 : steps);
  return model;
}

/// y[k] = ar y[k-1] + w[k] + ma w[k-1], with no other noise.
Model arma_model(double ar, double ma) {
  return {{arma::zeros(2), 4 * arma::eye(2, 2)},
          {{{ar, 1}, {0, 0}}, Noise::from_factor(arma::vec{1, ma})},
          {arma::mat{{1, 0}}, arma::zeros(1, 1)}};
}

}  // namespace

TEST_CASE("constant models give the precise answer, with no gap or with some") {
  const std::vector<unsigned> all_seeds = seeds(120 / slowness);
  std::size_t settled = 0;
  std::size_t settled_with_gap = 0;
  for (const unsigned seed : all_seeds) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword steps = random.between(300, 900);
    const Model model = constant_model(random, random.between(1, seed % 4 == 0 ? 7 : 4), steps);
    Model calm = model;
    calm.prior.covariance = arma::eye(arma::size(model.prior.covariance));
    calm.prior.diffuse.clear();
    arma::mat values = draw_measurements(random, calm, steps);
    const int gaps = random.between(0, 2);
    for (int gap = 0; gap < gaps; ++gap) {
      const arma::uword first = random.between(0, static_cast<int>(steps) - 1);
      values
          .submat(0, first, random.between(0, static_cast<int>(values.n_rows) - 1),
                  std::min(first + random.between(0, 30), steps - 1))
          .fill(arma::datum::nan);
    }
    const bool has_settled = checked_outcome(model, values).settled_steps > 0;
    settled += has_settled ? 1 : 0;
    settled_with_gap += has_settled && gaps > 0 ? 1 : 0;
  }
  MESSAGE(settled, " of ", all_seeds.size(), " settled, and ", settled_with_gap, " with a gap");
  CHECK(2 * settled > all_seeds.size());
  CHECK(5 * settled_with_gap > all_seeds.size());
}

TEST_CASE("a constant model settles on both sides of one gap, and stays with equivalent") {
  Random random(1);
  const Model model = constant_velocity();
  arma::mat values = draw_measurements(random, model, 2000);
  values[900] = arma::datum::nan;
  const detail::Outcome outcome = checked_outcome(model, values);
  CHECK(outcome.settled_steps > 1600);
  CHECK(outcome.method == Method::equivalent);
}

TEST_CASE("a constant model that never settles is smoothed step by step") {
  Random random(2);
  Model drifting = constant_velocity();
  drifting.transition.noise = arma::diagmat(arma::vec{1, 0}).eval();
  Model unseen = constant_velocity();
  unseen.measurement.matrix = arma::mat{{0, 1}};
  for (const Model& model : {drifting, unseen, constant_velocity(1, 1e-12)})
    CHECK(checked_outcome(model, draw_measurements(random, model, 1500)).settled_steps == 0);
}

TEST_CASE("only the stretches around a long gap or after a vast prior run again") {
  constexpr arma::uword steps = 6000;
  Random random(3);
  const Motion motion = Motion::constant_acceleration(1, 1);
  const arma::mat whole = random.normal(1, steps);
  for (const bool regular : {true, false}) {
    for (const Method method : {Method::automatic, Method::equivalent}) {
      CAPTURE(regular);
      CAPTURE(method);
      const arma::vec times =
          arma::regspace(0, steps - 1) + 0.25 * arma::sin(arma::regspace(0, steps - 1));
      Model model{{arma::zeros(3), 128 * arma::eye(3, 3)},
                  regular ? Equation{motion.transition(1), motion.noise(1)} : motion.between(times),
                  {arma::mat{{1, 0, 0}}, arma::eye(1, 1)}};
      arma::mat values = whole;
      values.cols(3000, 3999).fill(arma::datum::nan);
      const detail::Outcome after_gap = checked_outcome(model, values, method);
      CHECK(after_gap.repaired_steps > 0);
      CHECK(after_gap.repaired_steps < 700);
      model.prior.covariance *= 0x1p50;
      const detail::Outcome after_prior = checked_outcome(model, whole, method);
      CHECK(after_prior.repaired_steps > 0);
      CHECK(after_prior.repaired_steps < 300);
    }
  }
}

TEST_CASE("a wide prior keeps its digits on a state that nothing ever tells of") {
  for (const unsigned seed : seeds(200 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword n = random.between(4, 7);
    arma::mat moves = arma::orth(random.normal(n, n)) / 5;
    arma::mat rows = random.coarse(2, n);
    moves.col(0).zeros();
    rows.col(0).zeros();
    const Model model{{arma::zeros(n), random.definite(n) * 0x1p30},
                      {moves, random.covariance(n, 1)},
                      {rows, arma::eye(2, 2)}};
    checked_outcome(model, random.normal(2, 30));
  }
}

TEST_CASE("exact measurements that fresh noise reaches run in stretches") {
  for (const unsigned seed : seeds(60 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    Model model = arma_model(random.chance(0.3) ? 1 : random.between(-7, 7) / 8.0,
                             random.between(-7, 7) / 8.0);
    const arma::uword steps = random.between(200, 700);
    arma::mat values = draw_measurements(random, model, steps);
    if (random.chance(0.3)) model.prior.diffuse = {true, false};
    if (random.chance(0.5))
      values.for_each(
          [&](double& value) { value = random.chance(0.05) ? arma::datum::nan : value; });
    if (std::isnan(values[0])) model.prior.diffuse.clear();
    const detail::Outcome outcome = checked_outcome(model, values);
    if (values.is_finite() && steps > 600 &&
        std::abs(model.transition.noise.given().at(0)[1]) < 0.7)
      CHECK(detail::estimate({&model, &values}, {}).settled_steps > 0);
    CHECK(outcome.cut);
    CHECK(outcome.method == Method::equivalent);
  }
}

TEST_CASE("a moving average that is not invertible is right, however well its start is known") {
  Random random(4);
  for (const double ma : {1.0, -1.0, 1.25, -2.0}) {
    for (const double variance : {4.0, 0x1p-30, 0x1p-60}) {
      CAPTURE(ma);
      CAPTURE(variance);
      Model model = arma_model(0.5, ma);
      model.prior.covariance(1, 1) = variance;
      checked_outcome(model, draw_measurements(random, model, 300));
    }
  }
}

}  // namespace twofilter::test
