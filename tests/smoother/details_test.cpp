// What the lanes give beside the smoothed estimates, against the general kernels and the precise
// answer. Also noise that is given as variances, and arrivals that wait.
#include <doctest/doctest.h>

#include "linear/disturbances.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

/// Of one block or of two, with gaps.
std::pair<Model, arma::mat> long_problem(Random& random) {
  const arma::uword steps = random.between(150, 400);
  const arma::uword n = random.between(1, 8);
  Model model = generic_model(random, n, random.between(1, 3), steps, n);
  model.transition.matrix = arma::mat(arma::orth(random.normal(n, n)) * random.uniform(0.5, 1));
  if (random.chance(0.3)) model.transition.noise = random.covariance(n, 1);
  if (random.chance(0.4)) {
    const arma::vec times = arma::cumsum(0.5 + arma::abs(random.normal(steps, 1)));
    model = {
        {{5e3, 0, 0, 1}, 100 * arma::eye(4, 4)},
        Motion::constant_velocity(2, random.chance(0.5) ? 1 : 1e-4).between(times),
        {arma::kron(arma::eye(2, 2), arma::mat{{1, 0}}).eval(), arma::mat(4 * arma::eye(2, 2))}};
  }
  arma::mat values = draw_measurements(random, model, steps);
  values.for_each([&](double& value) { value = random.chance(0.1) ? arma::datum::nan : value; });
  return {model, values};
}

Estimates from_step(const Estimates& all, arma::uword first) {
  const arma::uword count = all.mean.n_cols - first;
  return {all.mean.tail_cols(count), all.covariance.tail_slices(count)};
}

}  // namespace

TEST_CASE("the filters of a long sequence fuse to the precise answer, by lanes or by roots") {
  for (const unsigned seed : seeds(30 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const auto [model, values] = long_problem(random);
    const PreciseAnswer expected = precise_answer(model, values);
    const ForwardEstimates forward = forward_filter(model, values);
    CHECK(error_in_deviations(forward, expected.filtered) < 1e-9);
    CHECK(forward.log_likelihood == doctest::Approx(expected.log_likelihood).epsilon(1e-10));
    const BackwardEstimates backward = backward_filter(model, values);
    const FusedEstimates fused = fuse(forward, backward);
    CHECK(error_in_deviations(fused, expected) < 1e-9);

    // The backward filter never sees the first measurement, but the input is no longer the same.
    arma::mat others = values;
    others.col(0) += 1;
    const BackwardEstimates alike = backward_filter(model, others);
    CHECK(error_in_deviations(alike, backward) < 1e-9);
    const FusedEstimates by_roots = fuse(forward, alike);
    CHECK(error_in_deviations(by_roots, expected) < 1e-9);
    CHECK(relative_error(arma::vectorise(by_roots.cross_covariance),
                         arma::vectorise(fused.cross_covariance)) < 1e-9);
  }
}

TEST_CASE("with diffuse states, the forward details of a long sequence join those of its head") {
  for (const unsigned seed : seeds(30 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    auto [model, values] = long_problem(random);
    model.prior.diffuse.assign(model.prior.mean.n_elem, true);
    const Smoothed result = smooth(model, values, {.innovations = true});
    const Smoothed general =
        smooth(model, values, {.method = Method::likelihood, .innovations = true});
    const arma::uvec open = arma::find_nonfinite(general.innovations.covariance);
    REQUIRE(!open.is_empty());
    CHECK(arma::approx_equal(arma::uvec(arma::find_nonfinite(result.innovations.covariance)), open,
                             "absdiff", 0));
    const arma::uword first = open.back() / general.innovations.covariance.n_elem_slice + 1;
    CHECK(error_in_deviations(from_step(result.innovations, first),
                              from_step(general.innovations, first)) < 1e-8);
    CHECK(error_in_deviations(from_step(forward_filter(model, values), first + 1),
                              from_step(precise_answer(model, values).filtered, first + 1)) < 1e-9);
  }
}

TEST_CASE("disturbances from the regression are those of the larger model") {
  for (const unsigned seed : seeds(40 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    const auto [model, values] = long_problem(random);
    const Smoothed result =
        smooth(model, values, {.covariance = seed % 2 == 0, .disturbances = true});
    CHECK(result.covariance.is_empty() == (seed % 2 == 1));
    Smoothed expected;
    detail::add_disturbances(model, values, SmoothOptions(), expected);
    CHECK(error_in_deviations(result.process_disturbances, expected.process_disturbances) < 2e-9);
    CHECK(error_in_deviations(result.measurement_disturbances, expected.measurement_disturbances) <
          2e-9);
  }
}

TEST_CASE("noise from variances is that of their diagonal matrices") {
  Random random(1);
  Model model = generic_model(random, 3, 4, 200, 3);
  arma::mat variances = arma::square(random.normal(4, 200)) + 0.125;
  variances(2, 7) = 0;
  model.measurement.noise = Noise::from_variances(variances);
  const arma::mat values = draw_measurements(random, model, 200);
  CHECK(error_in_deviations(smooth(model, values), precise_answer(model, values)) < 1e-9);
  CHECK(model.measurement.noise.given().at(5)(1, 1) == variances(1, 5));
  CHECK(Noise::from_variances({1.0, 2.0}).covariance(9)(1, 1) == 2);
  CHECK(listed_steps({.measurement = {.noise = Noise::from_variances(variances)}}) == 200);

  for (const double bad : {-1.0, HUGE_VAL}) {
    variances(1, 30) = bad;
    model.measurement.noise = Noise::from_variances(variances);
    CHECK_THROWS_WITH_AS(std::ignore = smooth(model, values),
                         doctest::Contains("measurement.noise at step 30"), ModelError);
  }
  model.measurement.noise = Noise::from_variances(variances.head_cols(20).eval());
  CHECK_THROWS_WITH_AS(std::ignore = smooth(model, values), doctest::Contains("given for 20 steps"),
                       ModelError);
}

TEST_CASE("a stream that is pushed far out of order gives what it gives in order") {
  constexpr int count = 400;
  for (const unsigned seed : seeds(24 / slowness)) {
    CAPTURE(seed);
    Random random(seed);
    TimedModel model{Motion::constant_velocity(1, 0.1), {{{Quantity::x}, {2}}}};
    if (seed % 2 == 0) model.prior = Prior{{0, 1}, 25 * arma::eye(2, 2)};
    const arma::vec times = arma::cumsum(0.5 + arma::abs(random.normal(count, 1)));
    const arma::mat values = times.t() + 2 * random.normal(1, count);
    const arma::uvec order =
        arma::sort_index(seed % 3 == 0 ? random.normal(count, 1) : arma::mat(-times));
    FixedLagSmoother stream(model, seed % 4 < 2 ? Lag::steps(count - 1) : Lag::seconds(1e4));
    std::vector<TimedEstimate> all;
    for (const arma::uword k : order) {
      CHECK(stream.pending() + all.size() == arma::uvec(arma::find(order == k))[0]);
      REQUIRE(stream.push(times[k], values.col(k)) == PushStatus::accepted);
      all.insert(all.end(), stream.matured().begin(), stream.matured().end());
      if (random.chance(0.005)) stream = FixedLagSmoother::restore(model, stream.save());
    }
    const Smoothed expected = smooth(model, times, values);
    CHECK(stream.log_likelihood() == doctest::Approx(expected.log_likelihood).epsilon(1e-7));
    stream.flush();
    all.insert(all.end(), stream.matured().begin(), stream.matured().end());
    REQUIRE(all.size() == count);
    Estimates result{arma::mat(2, count), arma::cube(2, 2, count)};
    for (int k = 0; k < count; ++k) {
      CHECK(order[all[k].index] == k);
      result.mean.col(k) = all[k].mean;
      result.covariance.slice(k) = all[k].covariance;
    }
    CHECK(error_in_deviations(result, expected) < 1e-6);
  }
}

}  // namespace twofilter::test
