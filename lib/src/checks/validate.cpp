#include "checks/validate.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <optional>

#include "checks/text.hpp"
#include "small/cholesky.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// The asymmetry, as a difference of correlations, that is put down to rounding.
constexpr double rounding_asymmetry = 1e-11;

std::optional<std::size_t> step_if(bool varies, std::size_t step) {
  return varies ? std::optional(step) : std::nullopt;
}

void check_count(const std::string& field, std::size_t given, std::size_t needed) {
  if (given == needed) return;
  throw ModelError(field, {},
                   text("is given for ", given, " steps, but must be given once for all or for ",
                        "each of ", needed));
}

void check_finite(const Matrices& matrices, const std::string& field) {
  const arma::cube& values = matrices.values();
  const auto* bad =
      std::find_if(values.begin(), values.end(), [](double x) { return !std::isfinite(x); });
  if (bad == values.end()) return;
  const arma::uvec at = arma::ind2sub(arma::size(values), bad - values.begin());
  throw ModelError(field, step_if(matrices.varies(), at[2]),
                   text("entry (", at[0], ", ", at[1], ") is ", *bad, ", but must be finite"));
}

bool nearly_symmetric(const double* a, std::size_t n, std::size_t i, std::size_t j) {
  const double lower = a[i + j * n];
  const double upper = a[j + i * n];
  const double scale = std::sqrt(std::abs(a[i + i * n])) * std::sqrt(std::abs(a[j + j * n]));
  if (std::abs(lower - upper) <= rounding_asymmetry * scale) return true;
  // Beside a variance of zero there may be debris, of the size of the largest one's rounding.
  double level = 0;
  for (std::size_t k = 0; k < n; ++k) level = std::max(level, a[k + k * n]);
  level *= small::zero_pivot(static_cast<int>(n));
  return std::max({std::min(a[i + i * n], a[j + j * n]), std::abs(lower), std::abs(upper)}) <=
         level;
}

void check_symmetric(const Matrices& matrices, const arma::mat& pattern, const std::string& field) {
  const arma::cube& values = matrices.values();
  const std::size_t n = values.n_rows;
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j + 1; i < n; ++i) {
      if (pattern.at(i, j) + pattern.at(j, i) > 0) pairs.emplace_back(i, j);
    }
  }
  for (std::size_t k = 0; k < values.n_slices; ++k) {
    const double* a = values.slice_memptr(k);
    for (const auto& [i, j] : pairs) {
      if (a[i + j * n] == a[j + i * n] || nearly_symmetric(a, n, i, j)) continue;
      throw ModelError(field, step_if(matrices.varies(), k),
                       text("is not symmetric: entry (", i, ", ", j, ") is ", a[i + j * n],
                            ", but entry (", j, ", ", i, ") is ", a[j + i * n]));
    }
  }
}

/// With an empty `matrix`.
Pattern noise_pattern(const Noise& noise, const std::string& field, const Extent& extent) {
  if (const arma::mat& variances = noise.variances(); !variances.is_empty()) {
    check_vectors(Vectors::per_step(variances), field, extent);
    return {{}, arma::diagmat(arma::sum(arma::abs(variances), 1))};
  }
  const std::size_t columns = noise.is_factor() ? noise.given().values().n_cols : extent.rows;
  arma::mat pattern = check_matrices(noise.given(), field, {extent.rows, columns, extent.steps});
  if (noise.is_factor()) return {{}, arma::sign(pattern) * arma::sign(pattern).t(), pattern};
  check_symmetric(noise.given(), pattern, field);
  return {{}, std::move(pattern)};
}

}  // namespace

arma::mat check_matrices(const Matrices& matrices, const std::string& field, const Extent& extent) {
  const arma::cube& values = matrices.values();
  arma::mat pattern(extent.rows, extent.columns, arma::fill::zeros);
  if (matrices.varies()) check_count(field, values.n_slices, extent.steps);
  if (values.n_slices == 0 && extent.steps == 0) return pattern;
  if (values.n_slices == 0) throw ModelError(field, {}, "is missing");
  if (values.n_rows != extent.rows || values.n_cols != extent.columns) {
    throw ModelError(field, {},
                     text("is ", values.n_rows, " x ", values.n_cols, ", but must be ", extent.rows,
                          " x ", extent.columns));
  }
  double* __restrict sums = pattern.memptr();
  for (std::size_t k = 0; k < values.n_slices; ++k) {
    const double* __restrict entries = values.slice_memptr(k);
    for (std::size_t i = 0; i < values.n_elem_slice; ++i) sums[i] += std::abs(entries[i]);
  }
  if (!pattern.is_finite()) check_finite(matrices, field);
  return pattern;
}

void check_result(const arma::mat& result, const char* field, std::size_t rows, std::size_t columns,
                  std::optional<std::size_t> sensor) {
  if (result.n_rows == rows && result.n_cols == columns && result.is_finite()) return;
  try {
    check_matrices(result, field, {rows, columns, 1});
  } catch (const ModelError& error) {
    throw ModelError(field, {},
                     text("its result", sensor ? text(" for sensor ", *sensor) : "",
                          error.cause().starts_with("is") ? " " : ": ", error.cause()));
  }
}

arma::mat check_noise(const Noise& noise, const std::string& field, const Extent& extent) {
  return noise_pattern(noise, field, extent).noise;
}

void check_vectors(const Vectors& vectors, const std::string& field, const Extent& extent) {
  if (vectors.empty()) return;
  const arma::mat& values = vectors.values();
  if (values.n_rows != extent.rows) {
    throw ModelError(field, {},
                     text("has ", values.n_rows, " entries, but must have ", extent.rows));
  }
  if (vectors.varies()) check_count(field, values.n_cols, extent.steps);
  if (values.is_finite()) return;
  const arma::uword bad = arma::uvec(arma::find_nonfinite(values))[0];
  throw ModelError(
      field, step_if(vectors.varies(), bad / values.n_rows),
      text("entry ", bad % values.n_rows, " is ", values[bad], ", but must be finite"));
}

Pattern check_equation(const Equation& equation, const std::string& field, const Extent& extent) {
  arma::mat matrix = check_matrices(equation.matrix, field + ".matrix", extent);
  Pattern pattern = noise_pattern(equation.noise, field + ".noise", extent);
  pattern.matrix = std::move(matrix);
  check_vectors(equation.offset, field + ".offset", extent);
  return pattern;
}

void check_gaussian(const arma::vec& mean, const arma::mat& covariance, const std::string& field,
                    std::size_t size) {
  if (mean.is_empty()) throw ModelError(field + ".mean", {}, "is missing");
  check_vectors(mean, field + ".mean", {size, 1, 1});
  check_noise(covariance, field + ".covariance", {size, size, 1});
}

bool all_finite(const double* values, std::size_t count) {
  constexpr std::uint64_t exponent_unit = std::uint64_t{1} << 52U;
  constexpr std::uint64_t exponent = 0x7FF * exponent_unit;
  std::uint64_t carries = 0;  // only the largest exponent carries into the sign
  for (std::size_t i = 0; i < count; ++i)
    carries |= (std::bit_cast<std::uint64_t>(values[i]) & exponent) + exponent_unit;
  return carries >> 63U == 0;
}

void check_not_negative(const std::string& field, double value) {
  if (value >= 0 && std::isfinite(value)) return;
  throw ModelError(field, {}, text("is ", value, ", but must be finite and not negative"));
}

void check_positive(const std::string& field, double value) {
  if (value > 0 && std::isfinite(value)) return;
  throw ModelError(field, {}, text("is ", value, ", but must be finite and positive"));
}

void check_no_infinity(const arma::mat& values, const std::string& field) {
  if (all_finite(values.memptr(), values.n_elem) || !values.has_inf()) return;
  const arma::uword bad = arma::uvec(arma::find(arma::abs(values) == arma::datum::inf))[0];
  throw DataError(field, bad / values.n_rows,
                  text("component ", bad % values.n_rows, " is infinite; a missing value is NaN"));
}

void check_state_count(const std::string& field, std::size_t states) {
  if (states <= most_states) return;
  throw ModelError(field, {}, text("has ", states, " states; the limit is ", most_states));
}

void check_measurement(const Equation& measurement, std::size_t states, std::size_t steps) {
  const arma::cube& matrix = measurement.matrix.values();
  if (!matrix.is_empty())
    check_equation(measurement, "measurement", {matrix.n_rows, states, steps});
}

void check_prior(const Prior& prior) {
  const std::size_t n = prior.mean.n_elem;
  check_state_count("prior.mean", n);
  check_gaussian(prior.mean, prior.covariance, "prior", n);
  if (!prior.diffuse.empty() && prior.diffuse.size() != n) {
    throw ModelError("prior.diffuse", {},
                     text("has ", prior.diffuse.size(), " entries, but must have ", n));
  }
}

Pattern check_dynamics(const Model& model, std::size_t steps) {
  check_prior(model.prior);
  if (steps == 0) throw ModelError("steps", {}, "is 0, but must be at least 1");
  const std::size_t n = model.prior.mean.n_elem;
  return check_equation(model.transition, "transition", {n, n, steps - 1});
}

bool has_diffuse(const Prior& prior) {
  return std::find(prior.diffuse.begin(), prior.diffuse.end(), true) != prior.diffuse.end();
}

}  // namespace twofilter::detail
