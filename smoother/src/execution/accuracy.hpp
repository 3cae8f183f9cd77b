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
  bool two_threads = false;
  /// For all working memory.
  std::pmr::memory_resource* memory = thread_memory();
  /// For tests.
  std::optional<kernel::Target> target{};
};

/// A job with these settings, for so many sequences with no diffuse state.
kernel::Job job_for(const Accuracy& accuracy, kernel::Source& source, kernel::Sink* sink,
                    std::size_t sequences);

/// Throws ModelError if it is out of range.
void check_tolerance(double tolerance);

}  // namespace twofilter::detail
