#include "estimates_sink.hpp"

#include <algorithm>

namespace twofilter::detail {

EstimatesSink::EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps)
    : lanes_(lanes),
      record_size_(layout.output_size() * lanes_),
      records_(kernel::records_at_once(record_size_, steps) * record_size_) {}

void EstimatesSink::connect(int lane, const arma::uvec& states, Estimates& estimates) {
  const std::size_t steps = estimates.mean.n_cols;
  std::size_t from = lane;
  for (const arma::uword i : states) {
    entries_.push_back({from, &estimates.mean.at(i, 0), estimates.mean.n_rows, steps});
    from += lanes_;
  }
  arma::cube& covariance = estimates.covariance;
  if (covariance.is_empty()) return;
  for (const arma::uword i : states) {
    for (const arma::uword j : states) {
      if (j > i) break;
      entries_.push_back({from, &covariance.at(i, j, 0), covariance.n_elem_slice, steps});
      if (j < i)
        entries_.push_back({from, &covariance.at(j, i, 0), covariance.n_elem_slice, steps});
      from += lanes_;
    }
  }
}

void EstimatesSink::write(std::size_t step, std::size_t count) {
  const double* records = records_.data();
  const std::size_t size = record_size_;
  for (const auto [from, to, stride, steps] : entries_) {
    const std::size_t own = std::clamp(steps, step, step + count) - step;
    for (std::size_t i = 0; i < own; ++i) to[(step + i) * stride] = records[i * size + from];
  }
}

}  // namespace twofilter::detail
