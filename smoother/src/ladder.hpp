// Runs the fastest kernel that applies first, and then ever more careful ones on whatever is not
// yet within the tolerance.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "kernel/kernels.hpp"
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

/// A job with these settings, whose source, sink and sizes are yet to be filled in.
kernel::Job job_for(const Accuracy& accuracy);

/// What some sequences have in common.
struct Family {
  int states;
  int diffuse = 0;
  bool observed = false;
  /// If more than 1, they come in sets of so many that differ only in their values. A set then
  /// takes one lane of a twin kernel, and the outcome of its first sequence stands for all.
  int twins = 1;

  /// Whether a fixed-size kernel can take them.
  [[nodiscard]] bool fits_lanes() const;
};

/// What became of one sequence, or of several together.
struct Outcome {
  kernel::Report report{};
  Method method = Method::equivalent;
  kernel::Precision precision = kernel::Precision::normal;
  bool exact = false;  ///< whether a measurement has no noise

  /// Adds an independent part.
  void include(const Outcome& part);
};

using Outcomes = std::pmr::vector<Outcome>;

/// Runs the kernel on the sequences with these numbers, one in each lane. A twin kernel also takes
/// those that follow each.
using Runner =
    std::function<void(const kernel::Kernel& kernel, kernel::Form form,
                       std::span<const std::size_t> sequences, kernel::Reports& reports)>;

/// For each sequence, the first attempt that was accurate, or else the last.
Outcomes climb(std::size_t count, const Family& family, const Accuracy& accuracy,
               const Runner& run);

/// Throws MethodError or DataError if the numbers of that attempt cannot be trusted.
void require_accurate(const Outcome& outcome, const Accuracy& accuracy);

/// Throws ModelError if it is out of range.
void check_tolerance(double tolerance);

}  // namespace twofilter::detail
