// The gradient against differences of the log-likelihood in 768 bits.
#include "twofilter/gradient.hpp"

#include <doctest/doctest.h>

#include "model/augment.hpp"
#include "support/models.hpp"
#include "support/precise.hpp"
#include "support/structured.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::test {
namespace {

/// Coarse entries make the ranks exact. Noises are factors, so that a change keeps them valid.
Model model_for_gradient(Random& random, arma::uword steps) {
  const arma::uword n = random.between(1, random.chance(0.2) ? 8 : 4);
  const arma::uword m = random.between(1, 3);
  const bool varies = random.chance(0.3);
  const auto matrices = [&](arma::uword count, const auto& draw) -> Matrices {
    if (!varies || random.chance(0.3)) return arma::mat(draw());
    std::vector<arma::mat> each;
    for (arma::uword k = 0; k < count; ++k) each.push_back(draw());
    return each;
  };
  const auto vectors = [&](arma::uword rows, arma::uword count) {
    return random.chance(0.3) ? Vectors::per_step(random.coarse(rows, count))
                              : Vectors(random.coarse(rows, 1));
  };
  const arma::uword rank = random.between(1, static_cast<int>(n));
  const arma::uword kicks = random.between(1, static_cast<int>(n));
  const arma::uword sensor_rank = random.between(static_cast<int>(m) - 1, static_cast<int>(m));
  const bool is_diagonal = sensor_rank == m && random.chance(0.5);
  Model model{
      {random.coarse(n, 1), random.definite(n) * (random.chance(0.2) ? 1e9 : 1)},
      {matrices(steps - 1,
                [&] { return arma::mat(random.coarse(n, rank) * random.coarse(rank, n) / 2 / n); }),
       Noise::from_factor(matrices(steps - 1, [&] { return random.coarse(n, kicks); })),
       vectors(n, steps - 1)},
      {matrices(steps, [&] { return random.coarse(m, n); }),
       Noise::from_factor(matrices(steps,
                                   [&] {
                                     arma::mat factor = random.coarse(m, m) / 4 + arma::eye(m, m);
                                     factor.tail_cols(m - sensor_rank).zeros();
                                     return is_diagonal ? arma::diagmat(factor) : factor;
                                   })),
       vectors(m, steps)}};
  if (random.chance(0.4)) {
    for (arma::uword i = 0; i < n; ++i) model.prior.diffuse.push_back(i < std::min(rank, m));
  }
  return model;
}

/// The largest gap between the gradient along a random change of one part, and the differences.
double worst_gap(Random& random, const Model& model, const arma::mat& values,
                 const Gradient& found) {
  double worst = 0;
  const auto compare = [&](double slope, const auto& changed) {
    const auto differences = [&](double step) {
      return (precise_answer(changed(step), values).log_likelihood -
              precise_answer(changed(-step), values).log_likelihood) /
             (2 * step);
    };
    double least = HUGE_VAL;
    for (int power = -14; power > -32 && least > 1e-7; power -= 4) {
      const double step = std::ldexp(1, power);
      const double expected = (4 * differences(step) - differences(2 * step)) / 3;
      least = std::min(least, std::abs(slope - expected) / (1 + std::abs(expected)));
    }
    worst = std::max(worst, least);
  };
  const auto cube_like = [&](const arma::cube& like) {
    const arma::mat entries = random.coarse(like.n_elem, 1);
    return arma::cube(entries.memptr(), like.n_rows, like.n_cols, like.n_slices);
  };
  for (const auto& [part, by] : {std::pair{&Model::transition, &found.transition},
                                 {&Model::measurement, &found.measurement}}) {
    const Equation& given = model.*part;
    const auto with = [&, member = part](const Equation& equation) {
      Model result = model;
      result.*member = equation;
      return result;
    };
    const arma::cube matrix = cube_like(given.matrix.values());
    compare(arma::accu(by->matrix % matrix), [&](double step) {
      return with({detail::like(given.matrix, given.matrix.values() + step * matrix), given.noise,
                   given.offset});
    });
    const Matrices& factors = given.noise.given();
    const arma::cube factor = cube_like(factors.values());
    double slope = 0;
    for (arma::uword k = 0; k < factor.n_slices; ++k)
      slope += arma::accu(2 * by->noise.slice(k) * factors.at(k) % factor.slice(k));
    compare(slope, [&](double step) {
      return with({given.matrix,
                   Noise::from_factor(detail::like(factors, factors.values() + step * factor)),
                   given.offset});
    });
    const arma::mat offset = random.coarse(by->offset.n_rows, by->offset.n_cols);
    compare(arma::accu(by->offset % offset), [&](double step) {
      return with({given.matrix, given.noise, given.offset.values() + step * offset});
    });
  }
  const arma::vec mean = random.coarse(model.prior.mean.n_elem, 1);
  const arma::mat covariance = random.covariance(mean.n_elem, 1) * model.prior.covariance(0, 0);
  compare(arma::dot(found.prior_mean, mean) + arma::accu(found.prior_covariance % covariance),
          [&](double step) {
            Model result = model;
            result.prior.mean += step * mean;
            result.prior.covariance += step * covariance;
            return result;
          });
  return worst;
}

bool has_next_to_no_noise(const Noise& noise) {
  for (arma::uword k = 0; k < noise.given().values().n_slices; ++k) {
    const arma::vec variances = noise.covariance(k).diag();
    if (arma::any(variances > 0 && variances < 1e-18)) return true;
  }
  return false;
}

}  // namespace

TEST_CASE("the gradient is that of the likelihood, on singular and diffuse models with gaps") {
  int compared = 0;
  const std::vector<unsigned> all = seeds(150 / slowness);
  for (const unsigned seed : all) {
    CAPTURE(seed);
    Random random(seed);
    const arma::uword steps = random.chance(0.2) ? 90 : random.between(3, 12);
    const Model model = model_for_gradient(random, steps);
    arma::mat values = random.normal(model.measurement.matrix.values().n_rows, steps);
    const double missing = steps > 12 ? 0.01 : 0.2;
    values.for_each([&](double& value) { value = random.chance(missing) ? NAN : value; });
    try {
      std::ignore = smooth(model, values);
    } catch (const Error&) {  // these values leave a state open, or contradict the model
      continue;
    }
    ++compared;
    CHECK(worst_gap(random, model, values, gradient(model, values)) < 1e-6);
  }
  CHECK(compared > 0.9 * static_cast<double>(all.size()));
}

TEST_CASE("the gradient by the scale of each noise is right on models as users type them") {
  int refused = 0;
  const std::vector<unsigned> all = seeds(600 / slowness);
  for (const unsigned seed : all) {
    CAPTURE(seed);
    const StructuredProblem problem = structured_problem(seed);
    Gradient found;
    try {
      found = gradient(problem.model, problem.measurements);
    } catch (const DataError&) {  // a state is open
      continue;
    } catch (const MethodError&) {
      CHECK(has_next_to_no_noise(problem.model.measurement.noise));
      ++refused;
      continue;
    }
    for (const auto& [part, by] : {std::pair{&Model::transition, &found.transition},
                                   {&Model::measurement, &found.measurement}}) {
      const Noise& noise = (problem.model.*part).noise;
      double slope = 0;
      double terms = 0;  // entries of 1e18 may cancel in this sum
      for (arma::uword k = 0; k < by->noise.n_slices; ++k) {
        slope += arma::accu(by->noise.slice(k) % noise.covariance(k));
        terms += arma::accu(arma::abs(by->noise.slice(k) % noise.covariance(k)));
      }
      // Exact measurements go on repeating each other.
      const auto at_scale = [&, member = part](double root) {
        Model model = problem.model;
        const Matrices given = detail::like(
            noise.given(), noise.given().values() * (noise.is_factor() ? root : root * root));
        (model.*member).noise = noise.is_factor() ? Noise::from_factor(given) : Noise(given);
        return precise_answer(model, problem.measurements).log_likelihood;
      };
      constexpr double step = 1e-3;
      const double expected = (at_scale(1 + step) - at_scale(1 - step)) / (4 * step);
      CHECK(std::abs(slope - expected) < 1e-4 * (1 + std::abs(expected)) + 1e-14 * terms);
    }
  }
  CHECK(refused < 0.05 * static_cast<double>(all.size()));
}

TEST_CASE("the gradient does not mind an offset of a billion, or a single step") {
  Random random(1);
  Model model = constant_velocity();
  model.prior.diffuse = {true, true};
  const arma::mat values = arma::cumsum(random.coarse(1, 300), 1);
  const Gradient near = gradient(model, values);
  const Gradient far = gradient(model, values + 0x1p30);
  CHECK(arma::approx_equal(far.transition.noise, near.transition.noise, "reldiff", 1e-5));
  CHECK(far.measurement.noise[0] == doctest::Approx(near.measurement.noise[0]).epsilon(1e-5));

  // y ~ N(1, 2 + 3)
  const Gradient one = gradient(
      {{{1.0}, 2 * arma::eye(1, 1)}, {{{1.0}}, {{1.0}}}, {{{1.0}}, {{3.0}}}}, 4 * arma::ones(1, 1));
  CHECK(one.prior_mean[0] == doctest::Approx(3.0 / 5));
  CHECK(one.measurement.noise[0] == doctest::Approx((9.0 / 25 - 1.0 / 5) / 2));
  CHECK(one.transition.noise[0] == 0);
}

}  // namespace twofilter::test
