// Sequences that are cut into stretches, and the kernels with lanes of any size.
#include <doctest/doctest.h>

#include "execution/cuts.hpp"
#include "linear/tasks.hpp"
#include "support/dense.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

struct CutProblem {
  Model model;
  arma::mat values;
};

/// Singular, unstable or kinematic, with gaps, offsets and diffuse states, and with noise in every
/// measurement.
CutProblem awkward_problem(Random& random, arma::uword n, arma::uword steps) {
  const arma::uword m = random.between(1, 3);
  const auto up_to = [&](arma::uword most) { return random.between(0, static_cast<int>(most)); };
  Model model = generic_model(random, n, m, steps, random.chance(0.3) ? up_to(n) : n);
  const arma::mat shift = arma::eye(n + 1, n + 1).eval().tail_rows(n).eval().head_cols(n);
  const bool kinematic = random.chance(0.3);
  if (kinematic) model.transition.matrix = arma::mat(arma::eye(n, n) + shift / (1 + 3 * up_to(1)));
  if (!kinematic && random.chance(0.4))
    model.transition.matrix = arma::mat(arma::orth(random.normal(n, n)) * random.uniform(0.2, 1.6));
  if (random.chance(0.4)) model.transition.noise = random.covariance(n, up_to(n - 1));
  if (random.chance(0.2)) model.prior.covariance = random.covariance(n, up_to(n - 1));
  if (random.chance(0.1)) model.prior.covariance *= 0x1p20;
  if (random.chance(0.5))
    model.measurement = {arma::eye(m, n),
                         arma::mat(arma::eye(m, m) * std::ldexp(1, -8 * up_to(3)))};
  if (kinematic && random.chance(0.4)) model.prior.mean[0] = 5e5;
  arma::mat values = draw_measurements(random, model, steps);
  values.for_each([&](double& value) { value = random.chance(0.1) ? arma::datum::nan : value; });
  if (random.chance(0.5)) {
    const arma::uword first = random.chance(0.3) ? 0 : up_to(steps - 1);
    values.cols(first, std::min(first + steps / 3, steps - 1)).fill(arma::datum::nan);
  }
  if (random.chance(0.3)) {
    for (arma::uword i = 0; i < n; ++i) model.prior.diffuse.push_back(random.chance(0.5));
  }
  return {model, values};
}

/// The error that the rounding of large values comes to, in the smallest deviation of each state.
double rounding_of_values(const Estimates& expected) {
  double least = 1;
  for (arma::uword k = 0; k < expected.mean.n_cols; ++k) {
    for (const double variance : expected.covariance.slice(k).diag().eval())
      least = variance > 1e-20 ? std::min(least, std::sqrt(variance)) : least;
  }
  return 50 * arma::datum::eps * arma::abs(expected.mean).max() / least;
}

void check_details(const CutProblem& problem, const Smoothed& result, const PreciseAnswer& expected,
                   double allowed) {
  const Model& model = problem.model;
  const arma::uword n = expected.mean.n_rows;
  const arma::uword m = problem.values.n_rows;
  Estimates innovations{problem.values, arma::cube(m, m, problem.values.n_cols)};
  arma::vec mean = model.prior.mean;
  arma::mat covariance = model.prior.covariance;
  const auto deviations = [&](arma::uword k) -> arma::vec {
    return arma::sqrt(arma::abs(expected.covariance.slice(k).diag())) + 1e-5;
  };
  double lag_error = 0;
  for (arma::uword k = 0; k < problem.values.n_cols; ++k) {
    const arma::mat h = model.measurement.matrix.at(k);
    innovations.mean.col(k) -= h * mean + model.measurement.offset.at(k, m);
    innovations.covariance.slice(k) =
        h * covariance * h.t() + model.measurement.noise.covariance(k);
    if (k + 1 == problem.values.n_cols) break;
    const arma::mat f = model.transition.matrix.at(k);
    mean = f * expected.filtered.mean.col(k) + model.transition.offset.at(k, n);
    covariance =
        f * expected.filtered.covariance.slice(k) * f.t() + model.transition.noise.covariance(k);
    const arma::mat miss =
        result.lag_one_covariance.slice(k) - expected.lag_one_covariance.slice(k);
    lag_error =
        std::max(lag_error, arma::abs(miss / (deviations(k + 1) * deviations(k).t())).max());
  }
  innovations.mean.replace(arma::datum::nan, 0);
  CHECK(lag_error < 1e-9);
  // This answer is in covariance form and in doubles.
  CHECK(error_in_deviations(result.innovations, innovations) < 1e-6 + allowed);
}

}  // namespace

TEST_CASE("awkward models give the precise answer wherever they are cut") {
  const std::vector<unsigned> all_seeds = seeds(500 / slowness);
  const std::vector<kernel::Target>& targets = kernel::supported_targets();
  std::size_t determined = 0;
  std::size_t cut = 0;
  std::size_t detailed = 0;
  for (const unsigned seed : all_seeds) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword n = random.between(1, seed % 5 == 0 ? 13 : 5);
    const CutProblem problem = awkward_problem(random, n, random.between(3, n > 5 ? 20 : 60));
    const PreciseAnswer expected = precise_answer(problem.model, problem.values);
    if (expected.covariance.max() > 1e20) continue;
    ++determined;
    const double allowed = 1e-9 + rounding_of_values(expected);
    const detail::Accuracy accuracy{
        .method = seed % 4 == 0 ? Method::likelihood : Method::automatic,
        .target = targets[seed % targets.size()],
        .stretch_steps = random.between(1, 12)};
    Smoothed result;
    const detail::Outcome outcome =
        detail::estimate({&problem.model, &problem.values, &result}, accuracy);
    cut += outcome.cut ? 1 : 0;
    CAPTURE(outcome.cut);
    CAPTURE(outcome.report.rounding_error);
    CHECK(error_in_deviations(result, expected) < allowed);
    const auto likelihood = doctest::Approx(expected.log_likelihood).epsilon(10 * allowed);
    CHECK(outcome.report.log_likelihood == likelihood);
    CHECK(detail::estimate({&problem.model, &problem.values}, accuracy).report.log_likelihood ==
          likelihood);

    const detail::Details details{.innovations = &result.innovations,
                                  .lag_one_covariance = &result.lag_one_covariance};
    if (!problem.model.prior.diffuse.empty() ||
        !detail::estimate_details({&problem.model, &problem.values, &result, true, {}, &details},
                                  accuracy))
      continue;
    ++detailed;
    check_details(problem, result, expected, allowed);
  }
  MESSAGE("of ", determined, " models, ", cut, " stayed cut and ", detailed,
          " had their details in lanes");
  CHECK(4 * cut > 3 * determined);
  CHECK(3 * detailed > determined);
}

TEST_CASE("every length near a change in the number of stretches gives what an uncut run does") {
  for (const int n : {2, 4, 7, 11}) {
    const detail::SequenceKind kind{.states = n, .scalars = 2};
    const auto jobs = [&](std::size_t length) {
      return detail::cuts_for(kind, 1, length, 0, {}).size();
    };
    Random random(n);
    Model model = generic_model(random, n, 2, 2, n);
    model.transition = {arma::mat(0.99 * arma::orth(random.normal(n, n))), random.covariance(n, 1)};
    model.measurement = {random.normal(2, n), arma::eye(2, 2)};
    const arma::mat all = random.normal(2, 2100 / slowness);
    for (std::size_t length = 3; length + 2 < all.n_cols; ++length) {
      if (jobs(length - 2) == jobs(length + 2) && jobs(length - 1) == jobs(length + 1)) continue;
      CAPTURE(n);
      CAPTURE(length);
      const arma::mat values = all.head_cols(length);
      Estimates whole;
      Estimates parts;
      const detail::Outcome expected =
          detail::estimate({&model, &values, &whole}, {.stretch_steps = 0});
      const detail::Outcome outcome = detail::estimate({&model, &values, &parts}, {});
      CHECK(outcome.cut == (jobs(length) > 0));
      CHECK(error_in_deviations(parts, whole) < 1e-10);
      CHECK(outcome.report.log_likelihood ==
            doctest::Approx(expected.report.log_likelihood).epsilon(1e-12));
    }
  }
}

TEST_CASE("a long track has a late diffuse state, a long gap, or an exact measurement at a cut") {
  Random random(1);
  const arma::uword steps = 401;
  // A trend, and a shift of the level that only the later measurements see.
  arma::cube rows(1, 3, steps, arma::fill::zeros);
  rows.tube(0, 0).ones();
  Model model{{arma::zeros(3), 100 * arma::eye(3, 3), {true, false, true}},
              {{{1, 1, 0}, {0, 1, 0}, {0, 0, 1}}, arma::diagmat(arma::vec{0, 0.01, 0}).eval()}};
  arma::mat values = 1000 + random.normal(1, steps);
  values.cols(210, 340).fill(arma::datum::nan);
  for (const arma::uword first_seen : {390, 150, 20, 2}) {
    CAPTURE(first_seen);
    rows.subcube(0, 2, first_seen, 0, 2, steps - 1).ones();
    model.measurement = {rows, arma::mat{1.0}};
    Estimates result;
    CHECK(detail::estimate({&model, &values, &result}, {}).cut == (first_seen < 100));
    CHECK(error_in_deviations(result, precise_answer(model, values)) < 1e-9);
  }

  model.prior.diffuse.clear();
  const std::size_t at = detail::cuts_for({.states = 3}, 1, steps, 0, {}).at(0).moves;
  for (const double variance : {1e-6, 1e-18, 0.0}) {
    CAPTURE(variance);
    arma::cube noises(1, 1, steps, arma::fill::ones);
    noises[at] = noises[2 * at + 1] = noises[3 * at - 1] = variance;
    model.measurement.noise = noises;
    CHECK(error_in_deviations(smooth(model, values), precise_answer(model, values)) < 1e-9);
  }
}

TEST_CASE("a long constant-velocity track stays with equivalent, and threads change no bit") {
  const arma::uword steps = 60'000 / slowness;
  Random random(2);
  const arma::vec times = arma::cumsum(0.5 + arma::abs(random.normal(steps, 1)));
  for (const std::size_t axes : {1, 2, 3}) {
    for (const bool diffuse : {false, true}) {
      CAPTURE(axes);
      CAPTURE(diffuse);
      std::vector quantities{Quantity::x, Quantity::y, Quantity::z};
      quantities.resize(axes);
      const Prior prior{arma::zeros(2 * axes), 100 * arma::eye(2 * axes, 2 * axes),
                        std::vector(2 * axes, diffuse)};
      const TimedModel model{
          Motion::constant_velocity(axes, 0.1), {{quantities, 5 * arma::ones(axes)}}, prior};
      const arma::mat values = arma::cumsum(arma::cumsum(0.3 * random.normal(axes, steps), 1), 1);
      const Smoothed result = smooth(model, times, values);
      CHECK(result.method == Method::equivalent);
      const Smoothed threaded = smooth(model, times, values, {.threads = 3});
      CHECK(arma::approx_equal(threaded.mean, result.mean, "absdiff", 0));
      CHECK(arma::approx_equal(threaded.covariance, result.covariance, "absdiff", 0));
      CHECK(threaded.log_likelihood == result.log_likelihood);

      const Model plain{prior,
                        model.motion.between(times),
                        {arma::kron(arma::eye(axes, axes), arma::mat{{1, 0}}).eval(),
                         arma::mat(25 * arma::eye(axes, axes))}};
      Estimates whole;
      const detail::Outcome uncut =
          detail::estimate({&plain, &values, &whole}, {.stretch_steps = 0});
      CHECK(error_in_deviations(result, whole) < 1e-9 + rounding_of_values(whole));
      CHECK(result.log_likelihood == doctest::Approx(uncut.report.log_likelihood).epsilon(1e-10));
    }
  }
}

TEST_CASE("a cut track names the first covariance that is none") {
  Random random(3);
  Model model = generic_model(random, 4, 2, 300, 4);
  arma::cube noises(4, 4, 299);
  noises.each_slice() = arma::eye(4, 4) + 0.5;
  noises(0, 0, 70) = noises(0, 0, 190) = -1;
  model.transition.noise = noises;
  CHECK_THROWS_WITH_AS(std::ignore = smooth(model, random.normal(2, 300)),
                       doctest::Contains("transition.noise at step 70"), ModelError);
}

}  // namespace twofilter::test
