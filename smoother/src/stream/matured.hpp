// What both kinds of stream put around a window: its input records, and the estimates that it
// gives.
#pragma once

#include <span>
#include <vector>

#include "stream/window.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {

/// The estimates of the last push. Those of the next are gathered beside them, so that a failure
/// leaves them alone, and all are used again, so that none is allocated twice.
class Matured {
 public:
  [[nodiscard]] std::span<const TimedEstimate> get() const { return {shown_.data(), count_}; }

  /// Number `i` of the next push's.
  TimedEstimate& draft(std::size_t i, arma::uword states) {
    if (i == drafts_.size())
      drafts_.push_back({0, 0, arma::zeros(states), arma::zeros(states, states)});
    return drafts_[i];
  }

  void publish(std::size_t count) {
    shown_.swap(drafts_);
    count_ = count;
  }

 private:
  std::vector<TimedEstimate> shown_;
  std::vector<TimedEstimate> drafts_;
  std::size_t count_ = 0;
};

/// Where the block of states from `first` on lies in an estimate.
inline Destination block_of(TimedEstimate& estimate, arma::uword first = 0) {
  return {&estimate.mean[first], &estimate.covariance.at(first, first), estimate.covariance.n_rows};
}

/// Writes a step's transition, for the block of states from `first` on, into a kernel's record.
/// `factor` is lower triangular.
inline void put_transition(const kernel::Layout& layout, const arma::mat& matrix,
                           const arma::mat& factor, const arma::vec& offset, double* record,
                           arma::uword first = 0) {
  for (int i = 0, packed = layout.noise(); i < layout.states; ++i) {
    for (int j = 0; j < layout.states; ++j)
      record[i * layout.states + j] = matrix.at(first + i, first + j);
    for (int j = 0; j <= i; ++j) record[packed++] = factor.at(first + i, first + j);
    record[layout.offset() + i] = offset[first + i];
  }
}

}  // namespace twofilter::detail
