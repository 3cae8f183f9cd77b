#include "linear/details_sink.hpp"

#include <cmath>

#include "linear/tasks.hpp"

namespace twofilter::detail {
namespace {

const double* slice_at(const Matrices& matrices, std::size_t k) {
  return matrices.values().slice_memptr(matrices.varies() ? k : 0);
}

}  // namespace

void prepare_details(const SmoothOptions& options, const Model& model,
                     const arma::mat& measurements, bool one_block, Smoothed& result) {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword steps = measurements.n_cols;
  if (options.innovations) prepare(result.innovations, measurements.n_rows, steps, true);
  if (options.lag_one_covariance) result.lag_one_covariance.set_size(n, n, steps - 1);
  if (options.filters) {
    prepare(result.forward, n, steps, true);
    prepare(result.backward, n, steps, true);
    result.cross_covariance.set_size(n, n, steps);
  }
  if (one_block) return;
  for (arma::cube* cube :
       {&result.innovations.covariance, &result.lag_one_covariance, &result.forward.covariance,
        &result.backward.covariance, &result.cross_covariance})
    cube->zeros();
}

DetailsSink::DetailsSink(std::span<const Part> parts, int lanes, Smoothed& result)
    : parts_(parts),
      lanes_(lanes),
      states_(parts[0].block->states.n_elem),
      result_(result),
      record_((states_ + 1) * states_ * lanes_),
      seen_(parts[0].measurements->n_rows * states_) {}

bool DetailsSink::wants(kernel::Detail detail) const {
  if (detail == kernel::Detail::predicted) return !result_.innovations.mean.is_empty();
  if (detail == kernel::Detail::lag_one) return !result_.lag_one_covariance.is_empty();
  return !result_.forward.mean.is_empty();
}

void DetailsSink::write(kernel::Detail detail, std::size_t step) {
  using kernel::Detail;
  for (std::size_t lane = 0; lane < parts_.size(); ++lane) {
    const Stretch& stretch = parts_[lane].stretch;
    const std::size_t steps = stretch.steps(parts_[lane].measurements->n_cols);
    const std::size_t k = stretch.first + step;
    if (step >= steps) continue;
    if (detail == Detail::predicted && (step > 0 || k == 0)) put_innovation(lane, k);
    if (detail == Detail::lag_one && step + 1 < steps)
      put_square(lane, k, result_.lag_one_covariance);
    if (detail == Detail::forward) put_estimate(lane, k, result_.forward);
    if (detail == Detail::backward) put_estimate(lane, k, result_.backward);
    if (detail == Detail::cross_covariance) put_square(lane, k, result_.cross_covariance);
  }
}

void DetailsSink::put_estimate(std::size_t lane, std::size_t k, Estimates& to) const {
  const arma::uword* states = parts_[lane].block->states.memptr();
  double* covariance = to.covariance.slice_memptr(k);
  const std::size_t stride = to.mean.n_rows;
  std::size_t slot = 0;
  for (std::size_t i = 0; i < states_; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      covariance[states[i] + states[j] * stride] = covariance[states[j] + states[i] * stride] =
          at(slot++, lane);
    }
  }
  for (std::size_t i = 0; i < states_; ++i) to.mean.at(states[i], k) = at(slot++, lane);
}

void DetailsSink::put_square(std::size_t lane, std::size_t k, arma::cube& to) const {
  const arma::uword* states = parts_[lane].block->states.memptr();
  const std::size_t n = states_;
  for (std::size_t j = 0; j < n; ++j) {
    double* column = to.slice_colptr(k, states[j]);
    for (std::size_t i = 0; i < n; ++i) column[states[i]] = at(i * n + j, lane);
  }
}

void DetailsSink::put_innovation(std::size_t lane, std::size_t k) {
  const Part& part = parts_[lane];
  const Equation& equation = part.model->measurement;
  const arma::uword* states = part.block->states.memptr();
  const arma::uvec& components = part.block->components;
  const std::size_t n = states_;
  const std::size_t m = part.measurements->n_rows;
  const double* matrix = slice_at(equation.matrix, k);
  const double* noise = slice_at(equation.noise.given(), k);
  const std::size_t noise_columns = equation.noise.given().values().n_cols;
  const arma::mat& offsets = equation.offset.values();
  double* covariance = result_.innovations.covariance.slice_memptr(k);
  for (std::size_t a = 0; a < components.n_elem; ++a) {
    const std::size_t row = components[a];
    double miss = part.measurements->at(row, k);
    if (!offsets.is_empty()) miss -= offsets.at(row, equation.offset.varies() ? k : 0);
    for (std::size_t j = 0; j < n; ++j) {
      miss -= matrix[row + states[j] * m] * at(n * (n + 1) / 2 + j, lane);
      double sum = 0;
      for (std::size_t i = j; i < n; ++i)
        sum += matrix[row + states[i] * m] * at(i * (i + 1) / 2 + j, lane);
      seen_[a * n + j] = sum;
    }
    result_.innovations.mean.at(row, k) = std::isnan(miss) ? 0 : miss;
    for (std::size_t b = 0; b <= a; ++b) {
      const std::size_t other = components[b];
      double sum = equation.noise.is_factor() ? 0 : noise[row + other * m];
      for (std::size_t j = 0; equation.noise.is_factor() && j < noise_columns; ++j)
        sum += noise[row + j * m] * noise[other + j * m];
      for (std::size_t j = 0; j < n; ++j) sum += seen_[a * n + j] * seen_[b * n + j];
      covariance[row + other * m] = covariance[other + row * m] = sum;
    }
  }
}

}  // namespace twofilter::detail
