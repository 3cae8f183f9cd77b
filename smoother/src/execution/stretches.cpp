#include "execution/stretches.hpp"

#include <algorithm>
#include <cmath>

#include "execution/cuts.hpp"
#include "execution/stretch_job.hpp"
#include "system/parallel.hpp"

namespace twofilter::detail {
namespace {

/// Sequences of one length, cut alike. With diffuse states each starts with a *head*: a stretch
/// that determines them, and runs in a kernel of its own.
class CutSequences {
 public:
  CutSequences(const Sequences& all, std::span<const std::size_t> chosen, const Cuts& cuts,
               kernel::BackwardPass pass, int runs, const Accuracy& accuracy)
      : all_(all),
        chosen_(chosen),
        cuts_(cuts),
        heads_(cuts.first > 0 ? 1 : 0),
        per_sequence_(heads_ + cuts.count),
        pass_(pass),
        runs_(runs),
        accuracy_(accuracy),
        threads_(is_worth_threads() ? thread_count(accuracy.threads) : 1),
        joins_(all.kind.states, runs * chosen.size() * per_sequence_, accuracy.memory),
        reports_(chosen.size() * per_sequence_, accuracy.memory) {}

  /// Filters the heads. False unless each is accurate and determines its diffuse states.
  bool start() {
    for_each_job(true, true,
                 [&](StretchJob& job) { return job.run(kernel::BackwardPass::likelihood); });
    for (std::size_t head = 0; heads_ > 0 && head < reports_.size(); head += per_sequence_) {
      if (!(error_of(reports_[head]) <= accuracy_.tolerance)) return false;
      std::ranges::copy(joins_[head].forward_end, joins_[head + 1].start.begin());
    }
    return true;
  }

  void run(Outcomes& outcomes) {
    for_each_job(false, true, [](StretchJob& job) {
      job.sum_up();
      return kernel::Reports();
    });
    parallel_for(runs_ * chosen_.size(), threads_, [&](std::size_t i, std::size_t /*worker*/) {
      joins_.join(i * per_sequence_ + heads_, cuts_.count);
    });
    for (const bool heads : {true, false})
      for_each_job(heads, false, [&](StretchJob& job) { return job.run(pass_); });
    for (std::size_t i = 0; i < chosen_.size(); ++i)
      set_outcome(outcomes, chosen_[i], static_cast<int>(runs_), outcome(i));
  }

 private:
  /// Starting a thread takes as long as some thousand small steps.
  [[nodiscard]] bool is_worth_threads() const {
    return chosen_.size() * cuts_.count * cuts_.spacing * all_.kind.states > 30'000;
  }

  static double error_of(const kernel::Report& report) {
    const bool sound = report.fault == kernel::Report::Fault::none && report.rounding_error >= 0;
    return sound ? report.rounding_error : HUGE_VAL;
  }

  [[nodiscard]] StretchLane lane(std::size_t index) const {
    const std::size_t sequence = chosen_[index / per_sequence_];
    const std::size_t number = index % per_sequence_;
    return {number < heads_ ? Stretch{sequence, 0, cuts_.first + 1}
                            : cuts_.stretch(sequence, number - heads_),
            {index, index + reports_.size(), index + 2 * reports_.size()},
            number + 1 == per_sequence_};
  }

  /// Calls `run` on jobs of all the heads, or of all the other stretches, and keeps its reports.
  template <class Run>
  void for_each_job(bool heads, bool forward_only, Run run) {
    const std::size_t each = heads ? heads_ : cuts_.count;
    const std::size_t count = chosen_.size() * each;
    const kernel::Kernel kernel =
        heads && !all_.kind.fits_lanes()
            ? kernel::general_kernel(kernel::Precision::normal)
            : kernel::lanes_kernel(all_.kind.states, {static_cast<int>(runs_), heads}, count,
                                   accuracy_.target);
    const std::size_t width = kernel.lanes;
    const auto index = [&](std::size_t i) {
      return i / each * per_sequence_ + (heads ? 0 : heads_) + i % each;
    };
    const auto run_job = [&](std::size_t number, std::size_t worker) {
      const std::size_t used = std::min(width, count - number * width);
      std::array<StretchLane, kernel::most_lanes> lanes{};
      std::array<Stretch, kernel::most_lanes> stretches{};
      for (std::size_t i = 0; i < used; ++i) {
        lanes.at(i) = lane(index(number * width + i));
        stretches.at(i) = lanes.at(i).stretch;
      }
      const auto use = [&](const kernel::Job& plain) {
        StretchJob job(plain, kernel, {lanes.data(), used}, joins_);
        const kernel::Reports reports = run(job);
        for (std::size_t i = 0; i < used; ++i) reports_[index(number * width + i)] = reports.at(i);
      };
      Accuracy own = accuracy_;
      if (worker > 0) own.memory = thread_memory();
      all_.with_job({kernel, {stretches.data(), used}, own, forward_only, true}, std::ref(use));
    };
    // A thread takes neighbouring jobs, so that two seldom wait for the same fresh page.
    constexpr std::size_t turns_per_thread = 8;
    const std::size_t jobs = (count + width - 1) / width;
    const std::size_t turns = std::min(jobs, turns_per_thread * threads_);
    parallel_for(turns, threads_, [&](std::size_t turn, std::size_t worker) {
      for (std::size_t job = turn * jobs / turns; job < (turn + 1) * jobs / turns; ++job) {
        check_interruption();
        run_job(job, worker);
      }
    });
  }

  [[nodiscard]] Outcome outcome(std::size_t i) {
    // The model may magnify what a join has lost, further on in the stretch.
    constexpr double margin = 16;
    Outcome whole{.method = method_of(pass_), .cut = true};
    for (std::size_t at = i * per_sequence_; at < (i + 1) * per_sequence_; ++at) {
      Outcome part{reports_[at], whole.method};
      part.report.rounding_error = error_of(part.report);
      for (std::size_t run = 0; at % per_sequence_ > 0 && run < runs_; ++run) {
        const double size = std::max(reports_[at - 1].value_size, reports_[at].value_size);
        const std::size_t place = at + run * reports_.size();
        part.report.rounding_error += margin * joins_.disagreement(place - 1, place, size);
      }
      whole.include(part);
    }
    return whole;
  }

  const Sequences& all_;
  std::span<const std::size_t> chosen_;
  Cuts cuts_;
  std::size_t heads_;
  std::size_t per_sequence_;
  kernel::BackwardPass pass_;
  std::size_t runs_;
  const Accuracy& accuracy_;
  std::size_t threads_;
  Joins joins_;  // by run, sequence and stretch
  std::pmr::vector<kernel::Report> reports_;
};

void run_alike(const Sequences& sequences, std::span<const std::size_t> alike,
               kernel::BackwardPass pass, int runs, const Accuracy& accuracy, Outcomes& outcomes) {
  const SequenceKind& kind = sequences.kind;
  const std::size_t length = sequences.lengths[alike[0]];
  const std::size_t shortest_head = accuracy.stretch_steps.value_or(2 * kind.diffuse + 4);
  for (std::size_t head = kind.diffuse > 0 ? shortest_head : 0;; head *= 4) {
    const std::optional<Cuts> cuts = cuts_for(kind, alike.size(), length, head, accuracy);
    if (!cuts) return;
    CutSequences cut(sequences, alike, *cuts, pass, runs, accuracy);
    if (cut.start()) return cut.run(outcomes);
  }
}

}  // namespace

void run_in_stretches(const Sequences& sequences, std::span<const std::size_t> chosen,
                      kernel::BackwardPass pass, int runs, const Accuracy& accuracy,
                      Outcomes& outcomes) {
  while (!chosen.empty()) {
    std::size_t count = 1;
    while (!accuracy.in_batch && count < chosen.size() &&
           sequences.lengths[chosen[count]] == sequences.lengths[chosen[0]])
      ++count;
    try {
      run_alike(sequences, chosen.first(count), pass, runs, accuracy, outcomes);
    } catch (const ModelError&) {
      // They stay pending, and a run of the whole sequence names its first fault.
    }
    chosen = chosen.subspan(count);
  }
}

}  // namespace twofilter::detail
