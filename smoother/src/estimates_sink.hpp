// Scatters the lanes of a kernel's output to the columns of their blocks.
#pragma once

#include <vector>

#include "kernel/job.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

class EstimatesSink final : public kernel::Sink {
 public:
  EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps);

  /// Sends a lane to these states of `estimates`, whose covariance is either sized or empty. Their
  /// covariances with all other states are set to zero.
  void connect(int lane, const arma::uvec& states, Estimates& estimates);

  Room room() override { return {records_.data(), at_once_}; }
  void write(std::size_t step, std::size_t count) override;

 private:
  struct Entry {
    std::size_t from;
    double* to;
    std::size_t stride;
  };

  /// The entries before `end` are those of this lane or earlier ones.
  struct Lane {
    const Estimates* estimates;
    std::size_t end;
  };

  std::size_t lanes_;
  std::size_t record_size_;
  std::size_t at_once_;
  std::vector<double> records_;  // and then as many of zeros
  std::vector<Entry> entries_;
  std::vector<Lane> connected_;
};

}  // namespace twofilter::detail
