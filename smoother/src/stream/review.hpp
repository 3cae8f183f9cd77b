// A filter linearises each measurement as it arrives, about an estimate that may still be far off.
// So a stream keeps a run of its latest steps for as long as the model bends across what later
// measurements can still change of them. Now and then it *reviews* that run: it smooths it as
// `smooth` would, and linearises about the result. The start of a track with no prior is such a run
// too, and its review gives the prior that stands in.
#pragma once

#include "saving/archive.hpp"
#include "steps/step_model.hpp"

namespace twofilter::detail {

/// Of the reviews of one run so far. Steps count from the stream's first.
struct ReviewResult {
  /// Laid out as an arrival's, for the steps from `first` on, after one for the step before.
  std::vector<Numbers> path{};
  std::vector<Numbers> within{};
  std::size_t first = 0;
  /// Empty, or what stands in for a diffuse prior.
  Prior start{};
  /// Of the newest estimate.
  Numbers variances{};
  /// As in Smoothed.
  std::string ambiguity{};
  /// Whether the measurements leave the start open, so that there is no path.
  bool is_open = false;
  /// As in a Solution.
  bool has_rival = false;
  /// Whether the run has grown too long, and lost steps that still bent.
  bool has_let_go = false;

  void for_each_part(Archive& visit) {
    visit(path, within, first, start, variances, ambiguity, is_open, has_rival, has_let_go);
  }
};

/// Where the reviews stand after one step. It follows from the arrivals up to there alone, and not
/// from the order in which they came.
struct Review {
  bool is_open = false;
  /// Where the run began, and its first step that may still be linearised again.
  std::size_t opened = 0;
  std::size_t first = 0;
  /// The ends of the steps that were last reviewed, and last searched for other paths.
  std::size_t reviewed = 0;
  std::size_t searched = 0;
  /// Steps to the next review, unless something calls for one sooner.
  std::size_t interval = 1;
  /// The end of the last run of steps whose path had settled, and fitted.
  std::size_t sound = 0;
  /// Until the first review: the sum of the squared bends. `reviewed` is then where the last ended.
  double bends = 0;
  std::shared_ptr<const ReviewResult> found{};

  static Review from(std::size_t step) { return {true, step, step, step, step, 1, step}; }
};

}  // namespace twofilter::detail
