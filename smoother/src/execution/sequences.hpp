// Sequences of one kind, as the scheduling sees them: their lengths, and a way to make a job of any
// stretches of them.
#pragma once

#include <functional>
#include <limits>
#include <span>
#include <vector>

#include "execution/outcome.hpp"

namespace twofilter::detail {

/// What some sequences have in common.
struct SequenceKind {
  int states;
  int diffuse = 0;
  bool observed = false;
  /// If more than 1, they come in sets of so many that differ only in their values. A set may then
  /// take one lane, and the outcome of its first sequence stands for all.
  int sharing = 1;
  /// The most that a step of any has.
  int scalars = 1;
  /// Whether their jobs have details, and whether some are for the prior of the whole sequence.
  bool detailed = false;
  bool whole_prior = false;
  /// Whether they have no sinks.
  bool forward_only = false;
  /// Null, or those of their jobs.
  const double* least_variances = nullptr;

  /// Whether a kernel with lanes can take them whole.
  [[nodiscard]] bool fits_lanes() const;
};

/// The steps of one sequence from `first` on, up to so many. Two that meet share one step, whose
/// measurements belong to the earlier stretch and whose smoothed estimate to the later.
struct Stretch {
  std::size_t sequence = 0;
  std::size_t first = 0;
  std::size_t most_steps = std::numeric_limits<std::size_t>::max();

  /// In a sequence of this length.
  [[nodiscard]] std::size_t steps(std::size_t length) const {
    return std::min(most_steps, length - first);
  }
  [[nodiscard]] std::size_t smoothed_steps(std::size_t length) const {
    return steps(length) - (first + steps(length) < length ? 1 : 0);
  }
};

/// What a job is to be made of.
struct JobRequest {
  const kernel::Kernel& kernel;
  /// One for each lane in use. A kernel with several runs also takes the sequences that follow.
  /// Record 0 of a stretch that does not start its sequence may hold anything.
  std::span<const Stretch> lanes;
  const Accuracy& accuracy;
  /// Whether to leave out the sinks.
  bool forward_only = false;
  /// Whether to throw a fault of the model, and not keep it with its sequence. Such jobs may be
  /// made on several threads at once.
  bool tentative = false;
  /// Whether the kernel can use `Job::typical_deviations`.
  bool has_floor = false;
};

using JobUser = std::function<void(kernel::Job job)>;

/// The steps from `first` to `last`.
struct Span {
  std::size_t first;
  std::size_t last;
};

struct Sequences {
  SequenceKind kind;
  std::span<const std::size_t> lengths;
  /// Makes the job, with its source and its sinks, and hands it to `use`.
  std::function<void(const JobRequest& request, const JobUser& use)> with_job;
  /// If set, gives the spans of at least so many steps in which no value is missing, in order.
  /// There are none unless the records after the first differ only in their values and offsets.
  std::function<std::vector<Span>(std::size_t sequence, std::size_t least)> constant_spans{};
};

using Outcomes = std::pmr::vector<Outcome>;

/// For a set of so many sequences that shared a lane, from `first` on.
inline void set_outcome(Outcomes& outcomes, std::size_t first, int runs, const Outcome& outcome) {
  outcomes[first] = outcome;
  std::fill_n(&outcomes[first] + 1, runs - 1,
              Outcome{{.rounding_error = outcome.report.rounding_error}});
}

}  // namespace twofilter::detail
