#include "linear/estimates_sink.hpp"

#include <algorithm>

#include "system/interruption.hpp"
#include "system/strided.hpp"

namespace twofilter::detail {
namespace {

/// So few that the memory for the next ones arrives while the kernel works.
constexpr std::size_t steps_at_once(std::size_t record_size) {
  if (record_size > slow_record) return 1;
  return record_size > 100 ? 4 : 8;
}

}  // namespace

EstimatesSink::EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps,
                             std::pmr::memory_resource* memory)
    : layout_(layout),
      lanes_(lanes),
      record_size_(layout.output_size() * lanes_),
      at_once_(std::min(steps_at_once(record_size_), steps)),
      records_(2 * at_once_ * record_size_, memory),
      means_(memory),
      covariances_(memory) {}

void EstimatesSink::Part::add(double* to, std::size_t stride, std::size_t steps,
                              std::size_t place) {
  const bool goes_on = !strips.empty() && strips.back().size < strips.back().stride &&
                       strips.back().to + strips.back().size == to &&
                       strips.back().stride == stride && strips.back().steps == steps;
  if (!goes_on) strips.push_back({to, stride, steps, from.size(), 0});
  ++strips.back().size;
  from.push_back(static_cast<std::uint32_t>(place));
}

void EstimatesSink::connect(int lane, const arma::uvec& states, const Stretch& stretch,
                            Estimates& estimates, int run) {
  const std::size_t size = states.n_elem;
  auto& [mean, covariance] = estimates;
  const std::size_t steps = stretch.smoothed_steps(mean.n_cols);
  for (std::size_t j = 0; j < size; ++j) {
    means_.add(&mean.at(states[j], stretch.first), mean.n_rows, steps,
               (layout_.mean(run) + j) * lanes_ + lane);
    for (std::size_t row = 0, i = 0; !covariance.is_empty() && row < covariance.n_rows; ++row) {
      const bool own = i < size && states[i] == row;
      const std::size_t slot = std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
      covariances_.add(&covariance.at(row, states[j], stretch.first), covariance.n_elem_slice,
                       steps, own ? slot * lanes_ + lane : at_once_ * record_size_);
      i += own ? 1 : 0;
    }
  }
}

void EstimatesSink::connect_variances(std::size_t steps, arma::mat& means, arma::mat& variances) {
  const std::size_t n = layout_.states;
  means.zeros(n, steps);
  variances.zeros(n, steps);
  for (std::size_t i = 0; i < n; ++i) {
    means_.add(&means[i], n, steps, (layout_.mean(0) + i) * lanes_);
    covariances_.add(&variances[i], n, steps, i * (i + 3) / 2 * lanes_);
  }
}

void EstimatesSink::write(std::size_t step, std::size_t count) {
  // Small models get through the steps between two checks in no time.
  if (lanes_ == 1 || layout_.states > kernel::largest_fixed || step % 256 < count)
    check_interruption();
  for (const Part* part : {&means_, &covariances_}) {
    for (const Strip& strip : part->strips) write(strip, &part->from[strip.first], step, count);
  }
}

void EstimatesSink::write(const Strip& strip, const std::uint32_t* from, std::size_t step,
                          std::size_t count) const {
  const std::size_t own = std::clamp(strip.steps, step, step + count) - step;
  const std::size_t size = strip.size;
  const std::size_t stride = strip.stride;
  if (own > 0 && step >= 2 * at_once_) {  // steps come last to first
    const double* soon = strip.to + (step - 2 * at_once_) * stride;
    for (std::size_t k = 0; size < stride && k < own; ++k)
      prefetch<3>(soon + k * stride, soon + k * stride + size);
    if (size == stride) prefetch<3>(soon, soon + own * stride);
  }
  for (std::size_t k = own; k-- > 0;) {
    const double* record = &records_[k * record_size_];
    double* to = strip.to + (step + k) * stride;
    std::size_t i = 0;
    for (; i + 4 <= size; i += 4) {
      const std::array values{record[from[i]], record[from[i + 1]], record[from[i + 2]],
                              record[from[i + 3]]};
      std::ranges::copy(values, to + i);
    }
    for (; i < size; ++i) to[i] = record[from[i]];
  }
}

}  // namespace twofilter::detail
