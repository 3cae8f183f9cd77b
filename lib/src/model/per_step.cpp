#include "twofilter/per_step.hpp"

#include <algorithm>
#include <mutex>

#include "checks/text.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

std::size_t position(const char* field, bool varies, std::size_t step, std::size_t count) {
  const std::size_t index = varies ? step : 0;
  if (index >= count) throw ModelError(field, step, detail::text("only ", count, " were given"));
  return index;
}

}  // namespace

Matrices::Matrices(std::initializer_list<std::initializer_list<double>> rows) {
  for (const auto& row : rows) {
    if (row.size() != rows.begin()->size()) {
      throw ModelError("matrix", {}, "its rows differ in length");
    }
  }
  assign(arma::mat(rows));
}

Matrices::Matrices(const std::vector<arma::mat>& per_step) : varies_(true) {
  if (per_step.empty()) return;
  const arma::mat& first = per_step.front();
  values_.set_size(first.n_rows, first.n_cols, per_step.size());
  for (std::size_t k = 0; k < per_step.size(); ++k) {
    const arma::mat& matrix = per_step[k];
    if (arma::size(matrix) != arma::size(first)) {
      throw ModelError(
          "matrices", k,
          detail::text("is ", arma::size(matrix), ", but the first is ", arma::size(first)));
    }
    std::copy(matrix.begin(), matrix.end(), values_.slice_memptr(k));
  }
}

void Matrices::assign(const arma::mat& constant) {
  values_.set_size(constant.n_rows, constant.n_cols, 1);
  std::copy(constant.begin(), constant.end(), values_.begin());
}

arma::mat Matrices::at(std::size_t step) const {
  const std::size_t slice = position("matrices", varies_, step, values_.n_slices);
  arma::mat matrix(values_.n_rows, values_.n_cols, arma::fill::none);
  std::copy_n(values_.slice_memptr(slice), matrix.n_elem, matrix.begin());
  return matrix;
}

Vectors Vectors::per_step(arma::mat columns) {
  Vectors vectors;
  vectors.values_ = std::move(columns);
  vectors.varies_ = !vectors.empty();
  return vectors;
}

arma::vec Vectors::at(std::size_t step, std::size_t size) const {
  if (empty()) return arma::zeros(size);
  return values_.col(position("vectors", varies_, step, values_.n_cols));
}

Noise Noise::from_factor(Matrices factor) {
  Noise noise(std::move(factor));
  noise.is_factor_ = true;
  return noise;
}

struct Noise::Diagonals {
  std::mutex making;
  Matrices matrices;
};

Noise Noise::from_variances(const Vectors& variances) {
  const detail::WithoutTraps held;
  if (!variances.varies()) return arma::mat(arma::diagmat(arma::vectorise(variances.values())));
  Noise noise;
  noise.variances_ = variances.values();
  noise.diagonals_ = std::make_shared<Diagonals>();
  return noise;
}

const Matrices& Noise::diagonal_matrices() const {
  const std::scoped_lock lock(diagonals_->making);
  if (diagonals_->matrices.varies()) return diagonals_->matrices;
  arma::cube matrices(variances_.n_rows, variances_.n_rows, variances_.n_cols, arma::fill::zeros);
  for (arma::uword k = 0; k < variances_.n_cols; ++k) {
    for (arma::uword i = 0; i < variances_.n_rows; ++i) matrices.at(i, i, k) = variances_.at(i, k);
  }
  return diagonals_->matrices = std::move(matrices);
}

arma::mat Noise::covariance(std::size_t step) const {
  const detail::WithoutTraps held;
  if (diagonals_ != nullptr)
    return arma::diagmat(variances_.col(position("matrices", true, step, variances_.n_cols)));
  arma::mat matrix = given_.at(step);
  // Assigned, since Armadillo's constructor leaks the product if memory runs out within it.
  if (is_factor_) matrix = matrix * matrix.t();
  return matrix;
}

}  // namespace twofilter
