#include <doctest/doctest.h>

#include "support/dense.hpp"
#include "support/models.hpp"
#include "twofilter/twofilter.hpp"

namespace twofilter::test {
namespace {

template <class Expected>
std::string refusal(const Model& model, const arma::mat& measurements = {{1, 2, 3, 4}}) {
  try {
    std::ignore = smooth(model, measurements);
  } catch (const Expected& error) {
    return error.what();
  }
  return "accepted";
}

arma::cube repeated(const arma::mat& matrix, arma::uword count) {
  arma::cube cube(matrix.n_rows, matrix.n_cols, count);
  cube.each_slice() = matrix;
  return cube;
}

}  // namespace

TEST_CASE("a malformed model is refused by field and step") {
  Model model = constant_velocity();
  arma::cube noises = repeated(arma::eye(2, 2), 3);
  std::string expected;
  SUBCASE("shape") {
    model.transition.matrix = arma::eye(2, 3);
    expected = "transition.matrix: is 2 x 3, but must be 2 x 2";
  }
  SUBCASE("absent") {
    model.measurement.noise = {};
    expected = "measurement.noise: is missing";
  }
  SUBCASE("step count") {
    model.transition.noise = repeated(arma::eye(2, 2), 4);
    expected =
        "transition.noise: is given for 4 steps, but must be given once for all or for each of 3";
  }
  SUBCASE("offset") {
    model.measurement.offset = {1, 2};
    expected = "measurement.offset: has 2 entries, but must have 1";
  }
  SUBCASE("NaN") {
    noises(1, 0, 2) = arma::datum::nan;
    model.transition.matrix = noises;
    expected = "transition.matrix at step 2: entry (1, 0) is nan, but must be finite";
  }
  SUBCASE("infinity") {
    model.prior.mean[1] = arma::datum::inf;
    expected = "prior.mean: entry 1 is inf, but must be finite";
  }
  SUBCASE("asymmetric") {
    noises(1, 0, 1) = 0.5;
    model.transition.noise = noises;
    expected =
        "transition.noise at step 1: is not symmetric: entry (1, 0) is 0.5, but entry (0, 1) is 0";
  }
  SUBCASE("indefinite") {
    noises.slice(1) = {{1, 2}, {2, 1}};
    model.transition.noise = noises;
    expected =
        "transition.noise at step 1: is not positive semidefinite: entry (1, 0) is 2, a "
        "correlation beyond 1";
  }
  SUBCASE("indefinite in mixed units") {
    model.prior.covariance = {{1e12, 0.5}, {0.5, 1e-15}};
    expected =
        "prior.covariance: is not positive semidefinite: entry (1, 0) is 0.5, a correlation "
        "beyond 1";
  }
  SUBCASE("negative variance") {
    model.measurement.noise = {{-1.0}};
    expected = "measurement.noise: is not positive semidefinite: variance (0, 0) is -1";
  }
  SUBCASE("diffuse flags") {
    model.prior.diffuse = {true};
    expected = "prior.diffuse: has 1 entries, but must have 2";
  }
  CHECK(refusal<ModelError>(model) == expected);
}

TEST_CASE("asymmetry and negative eigenvalues at rounding level are accepted") {
  Model model = constant_velocity();
  const arma::mat measurements{{1, 2, 3, 4}};
  const std::vector<std::pair<arma::mat, arma::mat>> pairs{
      {{{0.25, 0.5}, {0.5, 1}}, {{0.25, 0.5 + 2e-16}, {0.5, 1 - 3e-16}}},
      {{{1, 0}, {0, 0}}, {{1, 1e-17}, {-2e-17, -1e-18}}}};
  for (const auto& [clean, rounded] : pairs) {
    model.transition.noise = clean;
    const Smoothed expected = smooth(model, measurements);
    model.transition.noise = rounded;
    CHECK(error_in_deviations(smooth(model, measurements), expected) < 1e-12);
    model.transition.noise = repeated(rounded, 3);
    CHECK(error_in_deviations(smooth(model, measurements), expected) < 1e-12);
  }
}

TEST_CASE("malformed measurements are refused") {
  const Model model = constant_velocity();
  CHECK(refusal<DataError>(model, arma::mat(1, 0)) == "measurements: there are no steps");
  CHECK(refusal<DataError>(model, arma::ones(4, 1)).ends_with("each step is one column"));
  CHECK(refusal<DataError>(model, {{1, arma::datum::inf}})
            .starts_with("measurements at step 1: component 0 is infinite"));
  CHECK(refusal<DataError>(model, {{1, 1e200}}).ends_with("overflows"));
}

TEST_CASE("exact measurements that contradict each other are refused") {
  Model model = constant_velocity(1, 0, 0);
  CHECK(refusal<DataError>(model, {{1, 2, 3, 4}}) == "accepted");
  CHECK(refusal<DataError>(model, {{1, 2, 3, 4.000001}})
            .starts_with("measurements at step 3: component 0 has no noise, but contradicts"));

  model = constant_velocity();  // two sensors with the very same noise
  model.measurement = {{{1, 0}, {1, 0}}, {{2, 2}, {2, 2}}};
  CHECK(refusal<DataError>(model, {{1, 2}, {1, 2}}) == "accepted");
  CHECK(refusal<DataError>(model, {{1, 2}, {1, 2.1}}).starts_with("measurements at step 1"));
}

TEST_CASE("a diffuse state that the data never determine is named") {
  Model model = constant_velocity();
  model.prior.diffuse = {true, true};
  const std::string never = "prior.diffuse: the measurements never determine diffuse state ";
  CHECK(refusal<DataError>(model, {{arma::datum::nan, 2, arma::datum::nan}})
            .starts_with(never + "1"));
  model.measurement.matrix = {{0, 1}};
  CHECK(refusal<DataError>(model).starts_with(never + "0"));
}

TEST_CASE("a variance that overflows is refused, not returned") {
  Model model = constant_velocity();
  model.transition.matrix = {{1, 0}, {0, 10}};
  CHECK(refusal<MethodError>(model, arma::ones(1, 400)).find("overflow") != std::string::npos);
}

}  // namespace twofilter::test
