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
      transposes_(kernel::transposes_for(lanes)),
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
  for (std::size_t j = 0; j < size && states[j] < mean.n_rows; ++j) {
    means_.add(&mean.at(states[j], stretch.first), mean.n_rows, steps,
               (layout_.mean(run) + j) * lanes_ + lane);
    for (std::size_t row = 0, i = 0; !covariance.is_empty() && row < covariance.n_rows; ++row) {
      const bool own = i < size && states[i] == row;
      const std::size_t slot = std::max(i, j) * (std::max(i, j) + 1) / 2 + std::min(i, j);
      covariances_.add(&covariance.at(row, states[j], stretch.first), covariance.n_elem_slice,
                       steps, own ? slot * lanes_ + lane : at_once_ * record_size_ + lane);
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

/// Steps come last to first.
[[gnu::always_inline]] inline void EstimatesSink::prefetch_earlier(const Strip& strip,
                                                                   std::size_t step,
                                                                   std::size_t count) const {
  if (step < 2 * at_once_ || step >= strip.steps) return;
  const double* soon = strip.to + (step - 2 * at_once_) * strip.stride;
  if (strip.size == strip.stride) return prefetch<3>(soon, soon + count * strip.stride);
  for (std::size_t k = 0; k < count; ++k)
    prefetch<3>(soon + k * strip.stride, soon + k * strip.stride + strip.size);
}

void EstimatesSink::write(std::size_t step, std::size_t count) {
  // Small models get through the steps between two checks in no time.
  if ((lanes_ == 1 && !has_one_covariance_) || layout_.states > kernel::largest_fixed ||
      step % 256 < count)
    check_interruption();
  if (widest_ != nullptr) raise_widest(count);
  for (Part* part : {&means_, &covariances_}) {
    if (!started_) find_patches(*part);
    for (const Strip& strip : part->strips) prefetch_earlier(strip, step, count);
    if (count == at_once_ && write_all_lanes(*part, step)) continue;
    for (const Strip& strip : part->strips) write(strip, &part->from[strip.first], step, count);
  }
  started_ = true;
}

void EstimatesSink::expect_one_covariance() {
  has_one_covariance_ = true;
  for (const Strip& strip : covariances_.strips) {
    write(strip, &covariances_.from[strip.first], 0, 1);
    // Whole slices follow each other, so many are copied at once.
    const std::size_t most = strip.size == strip.stride ? 1 + 1024 / strip.size : 1;
    for (std::size_t done = 1; done < strip.steps;) {
      const std::size_t count = std::min({done, most, strip.steps - done});
      std::copy_n(strip.to, count * strip.size, strip.to + done * strip.stride);
      done += count;
    }
  }
  covariances_.strips.clear();
}

void EstimatesSink::raise_widest(std::size_t count) const {
  for (std::size_t k = 0; k < count; ++k) {
    for (std::size_t i = 0; i < widest_->n_elem; ++i) {
      const double* variances = &records_[k * record_size_ + i * (i + 3) / 2 * lanes_];
      for (const double each : std::span(variances, lanes_))
        widest_->at(i) = std::max(widest_->at(i), each);
    }
  }
}

void EstimatesSink::find_patches(Part& part) const {
  if (transposes_.from_records == nullptr || part.strips.size() != lanes_) return;
  const std::size_t size = part.strips[0].size;
  for (std::size_t lane = 0; lane < lanes_; ++lane) {
    const Strip& strip = part.strips[lane];
    if (strip.size != size || strip.stride != size || at_once_ * size < lanes_) return;
    for (std::size_t i = 0; i < size; ++i) {
      if (part.from[strip.first + i] != part.from[i] + lane) return;
    }
  }
  part.patches.reserve(at_once_ * size / lanes_ + 1);
  for (std::size_t at = 0; at < at_once_ * size; at += lanes_) {
    kernel::Patch& patch = part.patches.emplace_back();
    patch.offset = std::min(at, at_once_ * size - lanes_);
    for (std::size_t i = 0, k = patch.offset / size, j = patch.offset % size; i < lanes_; ++i) {
      patch.places.at(i) = static_cast<std::uint32_t>(k * record_size_ + part.from[j]);
      j = j + 1 < size ? j + 1 : 0;
      k += j == 0 ? 1 : 0;
    }
  }
}

bool EstimatesSink::write_all_lanes(const Part& part, std::size_t step) const {
  if (part.patches.empty()) return false;
  std::array<double*, kernel::most_lanes> to{};
  for (std::size_t lane = 0; const Strip& strip : part.strips) {
    if (strip.steps < step + at_once_) return false;
    to.at(lane++) = strip.to + step * strip.stride;
  }
  transposes_.from_records(part.patches.data(), part.patches.data() + part.patches.size(),
                           records_.data(), to.data());
  return true;
}

void EstimatesSink::write(const Strip& strip, const std::uint32_t* from, std::size_t step,
                          std::size_t count) const {
  const std::size_t own = std::clamp(strip.steps, step, step + count) - step;
  const std::size_t size = strip.size;
  const std::size_t stride = strip.stride;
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
