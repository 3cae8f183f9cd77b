#include "linear/step_entries.hpp"

#include <algorithm>
#include <numeric>

namespace twofilter::detail {

EntriesOfAllLanes::EntriesOfAllLanes(std::span<const Lane> lanes, std::size_t count,
                                     std::size_t record_size)
    : transposes_(kernel::transposes_for(lanes.size())), width_(lanes.size()) {
  const std::span<const StepEntry> own = lanes[0].entries;
  const auto alike = [](const StepEntry& a, const StepEntry& b) {
    return a.stride == b.stride && a.lag == b.lag && a.to == b.to;
  };
  const auto like_first = [&](const Lane& lane) {
    return std::ranges::equal(lane.entries, own, alike);
  };
  if (transposes_.to_records == nullptr || !std::ranges::all_of(lanes, like_first)) return;
  taken_.resize(own.size());
  std::vector<std::size_t> order(own.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, std::less(), [&](std::size_t i) { return own[i].from; });
  for (auto first = order.begin(), end = first; first != order.end(); first = end) {
    end = std::find_if(first, order.end(),
                       [&](std::size_t i) { return own[i].array != own[*first].array; });
    add_array(lanes, {first, end}, count, record_size);
  }
  takes_all_ = std::ranges::count(taken_, false) == 0;
}

void EntriesOfAllLanes::add_array(std::span<const Lane> lanes, std::span<const std::size_t> entries,
                                  std::size_t count, std::size_t record_size) {
  const auto offset = [&](const Lane& lane, std::size_t i) -> std::size_t {
    return lane.entries[i].from - lane.entries[entries[0]].from;
  };
  const StepEntry& lowest = lanes[0].entries[entries[0]];
  Array array{{}, lowest.stride, lowest.lag, 0};
  const std::size_t end = (count - 1) * array.stride + offset(lanes[0], entries.back()) + 1;
  if (end < width_) return;
  for (std::size_t lane = 0; lane < width_; ++lane) {
    for (const std::size_t i : entries) {
      if (offset(lanes[lane], i) != offset(lanes[0], i)) return;
    }
    array.first.at(lane) =
        lanes[lane].entries[entries[0]].from + lanes[lane].first_step * array.stride;
  }
  kernel::Patch blank{};
  blank.places.fill(static_cast<std::uint32_t>(count * record_size));  // for numbers of no use
  std::size_t covered = 0;
  for (std::size_t k = 0; k < count; ++k) {
    for (const std::size_t i : entries) {
      const std::size_t at = k * array.stride + offset(lanes[0], i);
      if (at >= covered) {
        blank.offset = std::min(at, end - width_);
        covered = patches_.emplace_back(blank).offset + width_;
      }
      patches_.back().places[at - patches_.back().offset] =
          static_cast<std::uint32_t>(k * record_size + lanes[0].entries[i].to);
    }
  }
  for (const std::size_t i : entries) taken_[i] = true;
  array.end_of_patches = patches_.size();
  arrays_.push_back(array);
}

void EntriesOfAllLanes::copy(std::size_t step, double* records) const {
  const kernel::Patch* first = patches_.data();
  for (const Array& array : arrays_) {
    std::array<const double*, kernel::most_lanes> from{};
    for (std::size_t lane = 0; lane < width_; ++lane)
      from[lane] = array.first[lane] + (step - array.lag) * array.stride;
    const kernel::Patch* end = patches_.data() + array.end_of_patches;
    transposes_.to_records(first, end, from.data(), records);
    first = end;
  }
}

}  // namespace twofilter::detail
