#include "estimates_sink.hpp"

#include <algorithm>

#include "strided.hpp"

namespace twofilter::detail {

EstimatesSink::EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps)
    : lanes_(lanes),
      record_size_(layout.output_size() * lanes_),
      at_once_(kernel::records_at_once(record_size_, steps)),
      records_(2 * at_once_ * record_size_) {}

void EstimatesSink::connect(int lane, const arma::uvec& states, Estimates& estimates) {
  const std::size_t size = states.n_elem;
  arma::cube& covariance = estimates.covariance;
  for (std::size_t j = 0; j < size; ++j) {
    entries_.push_back(
        {j * lanes_ + lane, &estimates.mean.at(states[j], 0), estimates.mean.n_rows});
    for (std::size_t row = 0, i = 0; !covariance.is_empty() && row < covariance.n_rows; ++row) {
      const bool own = i < size && states[i] == row;
      const std::size_t slot = size + std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
      entries_.push_back({own ? slot * lanes_ + lane : at_once_ * record_size_,
                          &covariance.at(row, states[j], 0), covariance.n_elem_slice});
      i += own ? 1 : 0;
    }
  }
  if (!connected_.empty() && connected_.back().estimates == &estimates) connected_.pop_back();
  connected_.push_back({&estimates, entries_.size()});
}

void EstimatesSink::write(std::size_t step, std::size_t count) {
  const Entry* entry = entries_.data();
  for (const auto& [estimates, end] : connected_) {
    const std::size_t own =
        std::clamp<std::size_t>(estimates->mean.n_cols, step, step + count) - step;
    for (; entry != entries_.data() + end; ++entry) {
      if (own > 0)
        copy_strided(&records_[entry->from], record_size_, entry->to + step * entry->stride,
                     entry->stride, own);
    }
    if (own == 0) continue;
    const std::size_t next = step - std::min(step, at_once_);  // steps come last to first
    prefetch(estimates->mean.colptr(next), estimates->mean.colptr(step));
    const arma::cube& covariance = estimates->covariance;
    if (!covariance.is_empty())
      prefetch(covariance.slice_memptr(next), covariance.slice_memptr(step));
  }
}

}  // namespace twofilter::detail
