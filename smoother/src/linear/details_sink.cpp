#include "linear/details_sink.hpp"

#include <cmath>

#include "linear/result_sizes.hpp"
#include "model/entries.hpp"

namespace twofilter::detail {

void prepare_details(const Details& details, const Model& model, const arma::mat& measurements,
                     bool one_block) {
  const arma::uword n = model.prior.mean.n_elem;
  const arma::uword steps = measurements.n_cols;
  const auto cube = [&](arma::cube* to, arma::uword size, arma::uword count, const char* name) {
    if (to == nullptr) return;
    prepare(*to, size, count, name);
    if (!one_block) to->zeros();
  };
  const auto estimates = [&](Estimates* to, arma::uword size, arma::uword count, const char* name) {
    if (to == nullptr) return;
    cube(&to->covariance, size, count, name);
    to->mean.set_size(size, count);
  };
  estimates(details.innovations, measurements.n_rows, steps, "innovations");
  for (Estimates* filter : {details.forward, details.backward})
    estimates(filter, n, steps, "filters");
  cube(details.cross_covariance, n, steps, "filters");
  cube(details.lag_one_covariance, n, steps - 1, "lag_one_covariance");
  estimates(details.process_noise, n, steps - 1, "disturbances");
  if (details.process_noise != nullptr)
    cube(&details.process_noise->gain, n, steps - 1, "disturbances");
}

DetailsSink::DetailsSink(std::span<const Part> parts, int lanes, const Details& details)
    : parts_(parts),
      lanes_(lanes),
      states_(parts[0].block->states.n_elem),
      to_(details),
      record_((2 * states_ + 1) * states_ * lanes_),
      seen_(parts[0].measurements->n_rows * states_) {}

bool DetailsSink::wants(kernel::Detail detail) const {
  using kernel::Detail;
  if (detail == Detail::predicted) return to_.innovations != nullptr;
  if (detail == Detail::forward) return to_.forward != nullptr;
  if (detail == Detail::backward) return to_.backward != nullptr;
  if (detail == Detail::cross_covariance) return to_.cross_covariance != nullptr;
  return detail == Detail::lag_one ? to_.lag_one_covariance != nullptr
                                   : to_.process_noise != nullptr;
}

void DetailsSink::write(kernel::Detail detail, std::size_t step) {
  using kernel::Detail;
  for (std::size_t lane = 0; lane < parts_.size(); ++lane) {
    const Stretch& stretch = parts_[lane].stretch;
    const std::size_t steps = stretch.steps(parts_[lane].measurements->n_cols);
    const std::size_t k = stretch.first + step;
    if (step >= steps) continue;
    const bool has_own_values = step > 0 || k == 0;
    if (detail == Detail::predicted && has_own_values) put_innovation(lane, k);
    if (detail == Detail::forward && has_own_values) put_estimate(lane, k, *to_.forward);
    if (detail == Detail::lag_one && step + 1 < steps) put_square(lane, k, *to_.lag_one_covariance);
    if (detail == Detail::backward) put_estimate(lane, k, *to_.backward);
    if (detail == Detail::cross_covariance) put_square(lane, k, *to_.cross_covariance);
    if (detail == Detail::process_noise && step > 0) {
      put_estimate(lane, k - 1, *to_.process_noise);
      put_square(lane, k - 1, to_.process_noise->gain, states_ * (states_ + 3) / 2);
    }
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

void DetailsSink::put_square(std::size_t lane, std::size_t k, arma::cube& to,
                             std::size_t first_slot) const {
  const arma::uword* states = parts_[lane].block->states.memptr();
  const std::size_t n = states_;
  for (std::size_t j = 0; j < n; ++j) {
    double* column = to.slice_colptr(k, states[j]);
    for (std::size_t i = 0; i < n; ++i) column[states[i]] = at(first_slot + i * n + j, lane);
  }
}

void DetailsSink::put_innovation(std::size_t lane, std::size_t k) {
  const Part& part = parts_[lane];
  const Equation& equation = part.model->measurement;
  const arma::uword* states = part.block->states.memptr();
  const arma::uvec& components = part.block->components;
  const std::size_t n = states_;
  const std::size_t m = part.measurements->n_rows;
  const double* matrix = entries_of(equation.matrix, k);
  double* covariance = to_.innovations->covariance.slice_memptr(k);
  for (std::size_t a = 0; a < components.n_elem; ++a) {
    const std::size_t row = components[a];
    double miss = part.measurements->at(row, k) - entry_of(equation.offset, row, k);
    for (std::size_t j = 0; j < n; ++j) {
      miss -= matrix[row + states[j] * m] * at(n * (n + 1) / 2 + j, lane);
      double sum = 0;
      for (std::size_t i = j; i < n; ++i)
        sum += matrix[row + states[i] * m] * at(i * (i + 1) / 2 + j, lane);
      seen_[a * n + j] = sum;
    }
    to_.innovations->mean.at(row, k) = std::isnan(miss) ? 0 : miss;
    for (std::size_t b = 0; b <= a; ++b) {
      const std::size_t other = components[b];
      double sum = entry_of(equation.noise, row, other, k);
      for (std::size_t j = 0; j < n; ++j) sum += seen_[a * n + j] * seen_[b * n + j];
      covariance[row + other * m] = covariance[other + row * m] = sum;
    }
  }
}

}  // namespace twofilter::detail
