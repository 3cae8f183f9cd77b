#include "linear/blocks.hpp"

#include <algorithm>
#include <numeric>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "twofilter/errors.hpp"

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
    for (arma::uword i = 0; plain && i < m; ++i) plain = given.at(i, i, k) >= least_variance;
    if (plain) continue;
    const PivotedFactor pivoted =
        pivoted_factor(noise.covariance(k), place_of("measurement.noise", noise.given(), k));
    for (arma::uword i = 0; i < m; ++i) {
      if (i >= pivoted.factor.n_cols || std::pow(pivoted.factor.at(i, i), 2) < least_variance)
        exact[pivoted.order[i]] = true;
    }
  }
  return exact;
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
  const bool diffuse = has_diffuse(model.prior);
  const StateScales scales = diffuse || std::ranges::count(exact, true) > 0
                                 ? state_scales(model, measurements, transition, measurement)
                                 : StateScales();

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
    if (!scales.typical.is_empty())
      block.scales = {scales.typical(block.states), scales.stand_in(block.states)};
    for (arma::uword i = 0; diffuse && i < block.states.n_elem; ++i) {
      if (model.prior.diffuse[block.states[i]]) block.diffuse.push_back(i);
    }
  }
  return blocks;
}

}  // namespace twofilter::detail
