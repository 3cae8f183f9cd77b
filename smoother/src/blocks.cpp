#include "blocks.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "covariance.hpp"
#include "text.hpp"
#include "twofilter/errors.hpp"
#include "validate.hpp"

namespace twofilter::detail {
namespace {

/// Union-find over the states, then the measurement components. A group is named by its least.
class Groups {
 public:
  explicit Groups(std::size_t count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  std::size_t find(std::size_t i) {
    while (parent_[i] != i) i = parent_[i] = parent_[parent_[i]];
    return i;
  }

  void join(std::size_t a, std::size_t b) {
    a = find(a);
    b = find(b);
    parent_[std::max(a, b)] = std::min(a, b);
  }

  void join(const arma::mat& pattern, std::size_t first_row, std::size_t first_column) {
    for (arma::uword j = 0; j < pattern.n_cols; ++j) {
      for (arma::uword i = 0; i < pattern.n_rows; ++i) {
        if (pattern.at(i, j) != 0) join(first_row + i, first_column + j);
      }
    }
  }

 private:
  std::vector<std::size_t> parent_;
};

void check_measurements(const Model& model, const arma::mat& measurements) {
  const arma::cube& matrix = model.measurement.matrix.values();
  if (measurements.n_cols == 0) throw DataError("measurements", {}, "there are no steps");
  if (matrix.n_slices > 0 && measurements.n_rows != matrix.n_rows) {
    throw DataError("measurements", {},
                    text("have ", measurements.n_rows, " components (rows), but measurement.matrix",
                         " has ", matrix.n_rows, "; each step is one column"));
  }
  if (measurements.n_rows > most_states) {
    throw DataError("measurements", {},
                    text("have ", measurements.n_rows, " components; the limit is ", most_states));
  }
  check_no_infinity(measurements, "measurements");
}

/// Checks the measurement noise, and flags the components at which it is ever singular.
std::vector<bool> exact_components(const Noise& noise, const arma::mat& pattern) {
  const arma::cube& given = noise.given().values();
  const arma::uword m = pattern.n_rows;
  const bool diagonal = !noise.is_factor() && pattern.is_diagmat();
  std::vector<bool> exact(m, false);
  for (std::size_t k = 0; k < given.n_slices; ++k) {
    bool plain = diagonal;
    for (arma::uword i = 0; plain && i < m; ++i) plain = given.at(i, i, k) > 0;
    if (plain) continue;
    const PivotedFactor pivoted =
        pivoted_factor(noise.covariance(k), place_of("measurement.noise", noise.given(), k));
    for (arma::uword i = pivoted.factor.n_cols; i < m; ++i) exact[pivoted.order[i]] = true;
  }
  return exact;
}

/// A typical deviation for each state, in its own units. Any value would be right in exact
/// arithmetic; one near the posterior's loses no digits.
arma::vec typical_deviations(const Pattern& transition, const Pattern& measurement,
                             const Model& model) {
  const auto typical = [](const arma::mat& sums, const Matrices& matrices) -> arma::mat {
    return sums / std::max<double>(1, static_cast<double>(matrices.values().n_slices));
  };
  const auto deviations = [&](const Noise& noise, const arma::mat& sums) -> arma::vec {
    if (sums.is_zero()) return arma::zeros(sums.n_rows);
    const arma::mat covariance =
        noise.is_factor() ? noise.covariance(0) : typical(sums, noise.given());
    return arma::sqrt(arma::abs(covariance.diag()));
  };
  // The deviation at which state i would move some output by as much as that output's own.
  const auto seen_through = [](const arma::mat& matrix, const arma::vec& output, arma::uword i) {
    double least = 0;
    for (arma::uword j = 0; j < matrix.n_rows; ++j) {
      const double candidate = matrix(j, i) > 0 ? output[j] / matrix(j, i) : 0;
      if (candidate > 0 && (least == 0 || candidate < least)) least = candidate;
    }
    return least;
  };
  const arma::mat sensing = typical(measurement.matrix, model.measurement.matrix);
  const arma::mat moving = typical(transition.matrix, model.transition.matrix);
  const arma::vec sensor = deviations(model.measurement.noise, measurement.noise);
  arma::vec result = deviations(model.transition.noise, transition.noise);
  for (arma::uword i = 0; i < result.n_elem; ++i) {
    result[i] = std::max(result[i], seen_through(sensing, sensor, i));
  }
  for (bool learning = true; learning;) {
    learning = false;
    for (const arma::uword i : arma::uvec(arma::find(result == 0))) {
      result[i] = seen_through(moving, result, i);
      learning = learning || result[i] > 0;
    }
  }
  return result.replace(0, 1);
}

}  // namespace

std::vector<Block> find_blocks(const Model& model, const arma::mat& measurements, bool split) {
  check_measurements(model, measurements);
  const std::size_t n = model.prior.mean.n_elem;
  const std::size_t m = measurements.n_rows;
  const Pattern transition = check_dynamics(model, measurements.n_cols);
  const Pattern measurement =
      check_equation(model.measurement, "measurement", {m, n, measurements.n_cols});
  const std::vector<bool> exact = exact_components(model.measurement.noise, measurement.noise);
  const arma::vec scales =
      has_diffuse(model.prior) ? typical_deviations(transition, measurement, model) : arma::vec();

  Groups groups(n + m);
  groups.join(proper_covariance(model.prior, arma::zeros(n)), 0, 0);
  groups.join(transition.matrix, 0, 0);
  groups.join(transition.noise, 0, 0);
  groups.join(measurement.matrix, n, 0);
  groups.join(measurement.noise, n, n);
  arma::uvec group(n + m, arma::fill::zeros);  // a component that sees no state goes with state 0
  for (std::size_t i = 0; split && i < n + m; ++i)
    group[i] = groups.find(i) < n ? groups.find(i) : 0;

  std::vector<Block> blocks;
  for (std::size_t first = 0; first < n; ++first) {
    if (group[first] != first) continue;
    Block& block = blocks.emplace_back();
    block.states = arma::find(group.head(n) == first);
    block.components = arma::find(group.tail(m) == first);
    block.correlated =
        model.measurement.noise.is_factor() ||
        !arma::mat(measurement.noise.submat(block.components, block.components)).is_diagmat();
    for (const arma::uword i : block.components) block.exact = block.exact || exact[i];
    for (arma::uword i = 0; !scales.is_empty() && i < block.states.n_elem; ++i) {
      if (model.prior.diffuse[block.states[i]])
        block.diffuse.push_back({i, scales[block.states[i]]});
    }
  }
  return blocks;
}

}  // namespace twofilter::detail
