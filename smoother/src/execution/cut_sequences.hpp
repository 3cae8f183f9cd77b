// Sequences of one length, cut alike. It sums up their stretches, joins them and runs them. Those
// that then prove too inaccurate are run again, alone and more precisely: that is a *repair*.
#pragma once

#include "execution/cuts.hpp"
#include "execution/settled.hpp"
#include "execution/stretch_job.hpp"

namespace twofilter::detail {

/// Into ordinary stretches alone, or around settled ones.
enum class Cutting { even, settled };

struct CutAttempt {
  kernel::BackwardPass pass;
  /// If several, each sequence is the first of a set that shares its covariances.
  int runs;
  Cutting cutting;
};

class CutSequences {
 public:
  /// With settled cuts there is one sequence, and `settled` runs them. It refers to its arguments.
  CutSequences(const Sequences& all, std::span<const std::size_t> chosen, const Cuts& cuts,
               const CutAttempt& attempt, SettledStretches* settled, const Accuracy& accuracy);

  /// Filters the heads. False unless each is accurate and determines its diffuse states.
  bool start();
  void run(Outcomes& outcomes);

 private:
  /// What became of the stretch at one place. Places go by sequence, and then by cut.
  struct Part {
    Outcome outcome{};
    /// Whether a repair has run it together with the one before, which has the outcome of both.
    bool is_merged = false;
  };

  [[nodiscard]] const Cut& cut_at(std::size_t place) const { return cuts_[place % cuts_.size()]; }
  /// The stretch that covers these places of one sequence.
  [[nodiscard]] StretchLane lane(Span places) const;
  [[nodiscard]] kernel::Kernel kernel_for(bool heads, std::size_t count) const;
  /// Calls `run` on jobs of all the stretches of a kind, and keeps its reports.
  template <class Run>
  void for_each_job(Cut::Kind kind, bool forward_only, Run run);
  template <class Use>
  void with_job(const kernel::Kernel& kernel, const StretchLane& one, bool forward_only, Use use);
  void keep(std::size_t place, const kernel::Report& report, kernel::BackwardPass pass);

  /// For the sequence, or run of one, whose first place is this.
  void join(std::size_t first);
  /// With what its join to the one before may have lost.
  [[nodiscard]] double error_at(std::size_t place);

  /// The runs of places of one sequence that are to be repaired next.
  [[nodiscard]] std::vector<Span> failures(std::size_t first);
  void repair(std::size_t first);
  void run_alone(Span places, kernel::Precision precision, kernel::BackwardPass pass,
                 bool forward_only);
  bool run_again(Span places);

  const Sequences& all_;
  std::span<const std::size_t> chosen_;
  const Cuts& cuts_;
  kernel::BackwardPass pass_;
  std::size_t runs_;
  SettledStretches* settled_;
  const Accuracy& accuracy_;
  std::size_t threads_ = 1;
  Joins joins_;  // by run and place
  std::pmr::vector<Part> parts_;
};

}  // namespace twofilter::detail
