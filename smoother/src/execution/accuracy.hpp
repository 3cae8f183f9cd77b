// What a caller asks of the kernels, and the job that follows from it.
#pragma once

#include "execution/kernels.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Keeps the memory of this thread's short sequences, since fresh pages would add a fifth to their
/// time.
std::pmr::memory_resource* thread_memory();

/// How accurate a run has to be, and what it may use.
struct Accuracy {
  Method method = Method::automatic;
  double tolerance = SmoothOptions().tolerance;
  /// For the stretches of a long sequence; 0 is one per core.
  std::size_t threads = 1;
  /// For all working memory of the calling thread.
  std::pmr::memory_resource* memory = thread_memory();
  /// Whether other tracks fill the lanes. Only a long one is then cut, and always in the same way.
  bool in_batch = false;

  // For tests.
  std::optional<kernel::Target> target{};
  /// Cuts every sequence into stretches of so many steps, or with 0, none.
  std::optional<std::size_t> stretch_steps{};
};

/// A job with these settings, for so many sequences with no diffuse state.
kernel::Job job_for(const Accuracy& accuracy, kernel::Source& source, kernel::Sink* sink,
                    std::size_t sequences);

/// Throws ModelError if it is out of range.
void check_tolerance(double tolerance);

}  // namespace twofilter::detail
