// The estimates that a stream gives out.
#pragma once

#include <span>
#include <vector>

#include "saving/archive.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {

/// The estimates of the last push. Those of the next are gathered beside them, so that a failure
/// leaves them alone, and all are used again, so that none is allocated twice.
class Matured {
 public:
  Matured() = default;
  Matured(const Matured& other)
      : shown_(other.get().begin(), other.get().end()), count_(other.count_) {}

  [[nodiscard]] std::span<const TimedEstimate> get() const { return {shown_.data(), count_}; }

  /// Number `i` of the next push's.
  TimedEstimate& draft(std::size_t i, arma::uword states, arma::uword modes = 0) {
    if (i == drafts_.size())
      drafts_.push_back(
          {0, 0, arma::zeros(states), arma::zeros(states, states), false, arma::zeros(modes)});
    return drafts_[i];
  }

  void publish(std::size_t count) {
    shown_.swap(drafts_);
    count_ = count;
  }

  void for_each_part(Archive& visit, arma::uword states, arma::uword modes = 0) {
    const std::size_t count = visit.length(count_);
    for (std::size_t i = 0; i < count; ++i) {
      TimedEstimate& each = visit.is_reading() ? draft(i, states, modes) : shown_[i];
      visit(each.time, each.index, each.mean, each.covariance, each.outlier,
            each.mode_probabilities);
      if (visit.format() > 1) visit(each.misfit, each.note);
    }
    if (visit.is_reading()) publish(count);
  }

 private:
  std::vector<TimedEstimate> shown_;
  std::vector<TimedEstimate> drafts_;
  std::size_t count_ = 0;
};

}  // namespace twofilter::detail
