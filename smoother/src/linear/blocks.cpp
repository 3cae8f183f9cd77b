#include "linear/blocks.hpp"

#include <algorithm>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/entries.hpp"
#include "model/groups.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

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
std::vector<bool> exact_components(const Noise& noise, const arma::mat& pattern,
                                   std::size_t steps) {
  const arma::uword m = pattern.n_rows;
  const bool diagonal = !noise.is_factor() && pattern.is_diagmat();
  std::vector<bool> exact(m, false);
  for (std::size_t k = 0; k < (noise.varies() ? steps : 1); ++k) {
    bool plain = diagonal;
    for (arma::uword i = 0; plain && i < m; ++i) plain = entry_of(noise, i, i, k) >= least_variance;
    if (plain) continue;
    const PivotedFactor pivoted =
        pivoted_factor(noise.covariance(k), place_of("measurement.noise", noise, k));
    for (arma::uword i = 0; i < m; ++i) {
      if (i >= pivoted.factor.n_cols || std::pow(pivoted.factor.at(i, i), 2) < least_variance)
        exact[pivoted.order[i]] = true;
    }
  }
  return exact;
}

std::optional<arma::uvec> triangle_columns(const Noise& noise, const arma::mat& pattern,
                                           const arma::uvec& states) {
  if (!noise.is_factor() || !noise.varies()) return {};
  const arma::uvec columns = arma::find(arma::any(pattern.rows(states), 0));
  if (columns.n_elem > states.n_elem) return {};
  const arma::cube& factors = noise.given().values();
  for (arma::uword j = 0; j < columns.n_elem; ++j) {
    for (arma::uword i = 0; i < j; ++i) {
      if (pattern.at(states[i], columns[j]) != 0) return {};
    }
    for (arma::uword k = 0; k < factors.n_slices; ++k) {
      if (factors.at(states[j], columns[j], k) < 0) return {};
    }
  }
  return columns;
}

}  // namespace

std::vector<Block> find_blocks(const Model& model, const arma::mat& measurements, bool split) {
  check_measurements(model, measurements);
  const std::size_t n = model.prior.mean.n_elem;
  const std::size_t m = measurements.n_rows;
  const Pattern transition = check_dynamics(model, measurements.n_cols);
  const Pattern measurement =
      check_equation(model.measurement, "measurement", {m, n, measurements.n_cols});
  const std::vector<bool> exact =
      exact_components(model.measurement.noise, measurement.noise, measurements.n_cols);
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
    block.triangle_columns =
        triangle_columns(model.transition.noise, transition.factor, block.states);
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
