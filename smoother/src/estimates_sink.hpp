// Scatters the lanes of a kernel's output to the rows and columns of their blocks.
#pragma once

#include <span>
#include <vector>

#include "kernel/job.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

class EstimatesSink final : public kernel::Sink {
 public:
  EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps);

  /// Sends a lane to these states of `estimates`, whose covariance is either sized or empty.
  void connect(int lane, const arma::uvec& states, Estimates& estimates);

  Room room() override { return {records_.data(), records_.size() / record_size_}; }
  void write(std::size_t step, std::size_t count) override;

 private:
  struct Entry {
    std::size_t from;
    double* to;
    std::size_t stride;
    std::size_t steps;
  };

  std::size_t lanes_;
  std::size_t record_size_;
  std::vector<double> records_;
  std::vector<Entry> entries_;
};

}  // namespace twofilter::detail
