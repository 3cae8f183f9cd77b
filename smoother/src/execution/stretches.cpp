#include "execution/stretches.hpp"

#include <algorithm>

namespace twofilter::detail {
namespace {

/// A span of fewer steps does not pay for finding out whether it settles.
constexpr std::size_t shortest_to_settle = 200;
/// A settled step takes the square of their number.
constexpr int most_settled_scalars = 32;

/// Null if the sequence does not settle within the longest of its spans.
std::unique_ptr<SettledStretches> settled_within(const Sequences& sequences, std::size_t sequence,
                                                 std::span<const Span> spans,
                                                 const Accuracy& accuracy) {
  if (spans.empty()) return {};
  const Span longest =
      std::ranges::max(spans, {}, [](Span each) { return each.last - each.first; });
  const Stretch step{sequence, longest.first, 2};
  const kernel::Kernel one_lane = kernel::general_kernel(kernel::Precision::normal);
  std::unique_ptr<SettledStretches> settled;
  const auto use = [&](const kernel::Job& job) {
    settled = SettledStretches::of(job, (longest.last - longest.first) / 2);
  };
  sequences.with_job({one_lane, {&step, 1}, accuracy, true, true}, std::ref(use));
  return settled;
}

void run_alike(const Sequences& sequences, std::span<const std::size_t> alike,
               const CutAttempt& attempt, const Accuracy& accuracy, Outcomes& outcomes) {
  const SequenceKind& kind = sequences.kind;
  const std::size_t length = sequences.lengths[alike[0]];
  // Exact measurements narrow any prior so far that it must not last for a whole stretch.
  const int narrowed = kind.least_variances != nullptr && !kind.forward_only ? kind.states : 0;
  const int open = std::max(2 * kind.diffuse, narrowed);
  const std::size_t shortest_head = open > 0 ? accuracy.stretch_steps.value_or(open + 4) : 0;
  std::vector<Span> spans;
  std::unique_ptr<SettledStretches> settled;
  for (std::size_t head = shortest_head;; head *= 4) {
    Cuts cuts = cuts_for(kind, alike.size(), length, head, accuracy);
    if (!cuts.empty() && attempt.cutting == Cutting::settled) {
      spans = sequences.constant_spans(alike[0], shortest_to_settle);
      settled = settled_within(sequences, alike[0], spans, accuracy);
      cuts = settled
                 ? settled_cuts(kind, length, head, spans, settled->transient(), accuracy.memory)
                 : Cuts();
    }
    if (cuts.empty()) return;
    CutSequences cut(sequences, alike, cuts, attempt, settled.get(), accuracy);
    if (cut.start()) return cut.run(outcomes);
  }
}

}  // namespace

void run_in_stretches(const Sequences& sequences, std::span<const std::size_t> chosen,
                      const CutAttempt& attempt, const Accuracy& accuracy, Outcomes& outcomes) {
  const bool settles = attempt.cutting == Cutting::settled;
  if (settles && (accuracy.stretch_steps || sequences.kind.scalars > most_settled_scalars)) return;
  while (!chosen.empty()) {
    std::size_t count = 1;
    while (!accuracy.in_batch && !settles && count < chosen.size() &&
           sequences.lengths[chosen[count]] == sequences.lengths[chosen[0]])
      ++count;
    try {
      run_alike(sequences, chosen.first(count), attempt, accuracy, outcomes);
    } catch (const ModelError&) {
      // They stay pending, and a run of the whole sequence names its first fault.
    }
    chosen = chosen.subspan(count);
  }
}

}  // namespace twofilter::detail
