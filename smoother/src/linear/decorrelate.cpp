#include "linear/decorrelate.hpp"

#include <cmath>

#include "model/covariance.hpp"

namespace twofilter::detail {

void Scalars::put(const kernel::Layout& layout, double* record, std::size_t lanes) const {
  const auto present = static_cast<int>(values.n_elem);
  for (int i = 0; i < layout.scalars; ++i) {
    record[layout.value(i) * lanes] = i < present ? values[i] : arma::datum::nan;
    if (i >= present) continue;
    record[layout.variance(i) * lanes] = variances[i];
    for (int j = 0; j < layout.states; ++j) record[(layout.row(i) + j) * lanes] = rows.at(i, j);
  }
}

const Scalars& Decorrelator::at(std::size_t step, const double* measurement) {
  present_.clear();
  for (const arma::uword i : block_.components) {
    if (!std::isnan(measurement[i])) present_.push_back(i);
  }
  const bool refactor = !started_ || present_ != factored_for_ || equation_.noise.varies();
  if (refactor) factor(step);
  if (refactor || equation_.matrix.varies()) {
    scalars_.rows = equation_.matrix.at(step).submat(scalars_.components, block_.states);
    for (arma::uword j = 0; j < scalars_.rows.n_cols; ++j) eliminate(scalars_.rows.colptr(j));
  }
  values(step, measurement, scalars_.values.memptr());
  if (!block_.least_variances.is_empty()) return scalars_;
  for (arma::uword i = multipliers_.n_cols; i < multipliers_.n_rows; ++i) {
    double size = std::abs(measurement[scalars_.components[i]]);
    for (arma::uword j = 0; j < multipliers_.n_cols; ++j)
      size += std::abs(multipliers_.at(i, j) * measurement[scalars_.components[j]]);
    scalars_.variances[i] = -size * size;
  }
  return scalars_;
}

void Decorrelator::values(std::size_t step, const double* measurement, double* to) const {
  const Vectors& offset = equation_.offset;
  for (arma::uword i = 0; i < scalars_.components.n_elem; ++i) {
    const arma::uword component = scalars_.components[i];
    to[i] = measurement[component];
    if (!offset.empty()) to[i] -= offset.values().at(component, offset.varies() ? step : 0);
  }
  eliminate(to);
}

arma::mat Decorrelator::map(arma::uword components) const {
  arma::mat result(scalars_.components.n_elem, components, arma::fill::zeros);
  for (arma::uword i = 0; i < result.n_rows; ++i) {
    result.at(i, scalars_.components[i]) = 1;
    eliminate(result.colptr(scalars_.components[i]));
  }
  return result;
}

void Decorrelator::factor(std::size_t step) {
  started_ = true;
  factored_for_ = present_;
  const arma::uvec present(present_);
  const Noise& noise = equation_.noise;
  // The rows of a factor of the whole, so that rounding is judged as when the model was checked.
  const Place place = place_of("measurement.noise", noise, step);
  PivotedFactor pivoted = pivoted_factor(noise.covariance(step), place);
  if (present.n_elem == pivoted.order.n_elem) {
    scalars_.components = pivoted.order;
  } else {
    const arma::uvec position = arma::sort_index(pivoted.order);
    const arma::mat rows = pivoted.factor.rows(position(present));
    pivoted = pivoted_factor(rows * rows.t(), place);
    scalars_.components = present(pivoted.order);
  }
  multipliers_ = pivoted.factor;
  scalars_.values.set_size(present.n_elem);
  scalars_.variances.zeros(present.n_elem);
  for (arma::uword j = 0; j < multipliers_.n_cols; ++j) {
    const double deviation = multipliers_.at(j, j);
    if (deviation * deviation >= least_variance) scalars_.variances[j] = deviation * deviation;
    multipliers_.col(j) /= deviation;
  }
}

void Decorrelator::eliminate(double* column) const {
  constexpr double rounding = 1e-13;
  for (arma::uword i = 1; i < multipliers_.n_rows; ++i) {
    double size = std::abs(column[i]);
    for (arma::uword j = 0; j < std::min(i, multipliers_.n_cols); ++j) {
      const double term = multipliers_.at(i, j) * column[j];
      column[i] -= term;
      size += std::abs(term);
    }
    if (i >= multipliers_.n_cols && std::abs(column[i]) <= rounding * size) column[i] = 0;
  }
}

}  // namespace twofilter::detail
