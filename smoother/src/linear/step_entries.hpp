// The entries of a model that change from step to step, and how they get into the lanes of a
// kernel's records.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "execution/kernels.hpp"

namespace twofilter::detail {

/// Step k gets from[(k - lag) * stride].
struct StepEntry {
  const double* array;  ///< that `from` points into
  const double* from;
  std::size_t stride;
  std::size_t lag;
  std::size_t to;  ///< its place in a record, less its lane
};

/// Copies entries for all lanes at once, which is several times faster than one by one.
class EntriesOfAllLanes {
 public:
  struct Lane {
    std::span<const StepEntry> entries;
    std::size_t first_step;
  };

  EntriesOfAllLanes() = default;
  /// For `count` records at a time, after which there must be room for one more value. It takes no
  /// entry unless all lanes are laid out alike.
  EntriesOfAllLanes(std::span<const Lane> lanes, std::size_t count, std::size_t record_size);

  /// By its number in its lane.
  [[nodiscard]] bool takes(std::size_t entry) const { return !taken_.empty() && taken_[entry]; }
  [[nodiscard]] bool takes_all() const { return takes_all_; }
  void copy(std::size_t step, double* records) const;

 private:
  struct Array {
    std::array<const double*, kernel::most_lanes> first;
    std::size_t stride;
    std::size_t lag;
    std::size_t end_of_patches;
  };

  void add_array(std::span<const Lane> lanes, std::span<const std::size_t> entries,
                 std::size_t count, std::size_t record_size);

  kernel::Transposes transposes_{};
  std::size_t width_ = 0;
  std::vector<bool> taken_;
  bool takes_all_ = false;
  std::vector<Array> arrays_;
  std::vector<kernel::Patch> patches_;
};

}  // namespace twofilter::detail
