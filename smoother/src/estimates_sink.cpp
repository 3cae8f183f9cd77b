#include "estimates_sink.hpp"

#include <algorithm>

#include "strided.hpp"

namespace twofilter::detail {
namespace {

/// So few that the memory for the next ones arrives while the kernel works.
constexpr std::size_t steps_at_once = 2;

}  // namespace

EstimatesSink::EstimatesSink(kernel::Layout layout, int lanes, std::size_t steps)
    : layout_(layout),
      lanes_(lanes),
      record_size_(layout.output_size() * lanes_),
      at_once_(std::min(steps_at_once, steps)),
      records_(2 * at_once_ * record_size_) {}

void EstimatesSink::add(std::vector<Stretch>& stretches, const Stretch& place, std::size_t from) {
  const bool goes_on =
      !stretches.empty() && stretches.back().from.size() < stretches.back().stride &&
      stretches.back().to + stretches.back().from.size() == place.to &&
      stretches.back().stride == place.stride && stretches.back().steps == place.steps;
  if (!goes_on) stretches.emplace_back(place).from.reserve(std::min<std::size_t>(place.stride, 36));
  stretches.back().from.push_back(static_cast<std::uint32_t>(from));
}

void EstimatesSink::connect(int lane, const arma::uvec& states, Estimates& estimates, int run) {
  const std::size_t size = states.n_elem;
  auto& [mean, covariance] = estimates;
  for (std::size_t j = 0; j < size; ++j) {
    add(means_, {&mean.at(states[j], 0), mean.n_rows, mean.n_cols, {}},
        (layout_.mean(run) + j) * lanes_ + lane);
    for (std::size_t row = 0, i = 0; !covariance.is_empty() && row < covariance.n_rows; ++row) {
      const bool own = i < size && states[i] == row;
      const std::size_t slot = std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
      add(covariances_,
          {&covariance.at(row, states[j], 0), covariance.n_elem_slice, mean.n_cols, {}},
          own ? slot * lanes_ + lane : at_once_ * record_size_);
      i += own ? 1 : 0;
    }
  }
}

void EstimatesSink::write(std::size_t step, std::size_t count) {
  for (const Stretch& stretch : means_) write(stretch, step, count);
  for (const Stretch& stretch : covariances_) write(stretch, step, count);
}

void EstimatesSink::write(const Stretch& stretch, std::size_t step, std::size_t count) const {
  const std::size_t own = std::clamp(stretch.steps, step, step + count) - step;
  const std::size_t size = stretch.from.size();
  const std::size_t stride = stretch.stride;
  const std::size_t ahead = std::min(step, at_once_) * stride;  // steps come last to first
  const std::uint32_t* from = stretch.from.data();
  for (std::size_t k = 0; k < own; ++k) {
    const double* record = &records_[k * record_size_];
    double* to = stretch.to + (step + k) * stride;
    prefetch(to - ahead, to - ahead + size);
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
