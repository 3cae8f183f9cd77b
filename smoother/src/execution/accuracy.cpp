#include "execution/accuracy.hpp"

#include "checks/text.hpp"
#include "system/memory_pool.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

std::pmr::memory_resource* thread_memory() {
  constexpr std::size_t largest_kept = 4U << 20U;  // a larger block pays for its own pages
  thread_local MemoryPool kept(largest_kept);
  return &kept;
}

kernel::Job job_for(const Accuracy& accuracy, kernel::Source& source, kernel::Sink* sink,
                    std::size_t sequences) {
  return {.layout = source.layout(),
          .steps = source.steps(),
          .used_lanes = static_cast<int>(sequences),
          .tolerance = accuracy.tolerance,
          .source = &source,
          .sink = sink,
          .memory = accuracy.memory};
}

void check_tolerance(double tolerance) {
  if (tolerance >= 1e-14 && tolerance <= 1e-2) return;
  throw ModelError("tolerance", {},
                   text("is ", tolerance, ", but must lie between 1e-14 and 0.01"));
}

}  // namespace twofilter::detail
