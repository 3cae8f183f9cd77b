#include "execution/precision_fallback.hpp"

#include <algorithm>
#include <cmath>

#include "execution/stretches.hpp"

namespace twofilter::detail {
namespace {

struct Attempt {
  kernel::BackwardPass pass;
  kernel::Precision precision;
  bool in_lanes;
  int runs = 1;
  std::optional<Cutting> cutting{};
  bool capped = false;

  [[nodiscard]] kernel::Kernel kernel_for(const SequenceKind& kind, std::size_t sequences,
                                          const Accuracy& accuracy) const {
    if (!in_lanes) return kernel::general_kernel(precision);
    return kernel::lanes_kernel(kind.states, {runs, kind.diffuse > 0}, sequences, accuracy.target);
  }
};

std::pmr::vector<Attempt> attempts_for(const Sequences& sequences, const Accuracy& accuracy) {
  const SequenceKind& kind = sequences.kind;
  const std::size_t count = sequences.lengths.size();
  const bool may_settle = sequences.constant_spans != nullptr;
  using kernel::BackwardPass, kernel::Precision;
  const bool equivalent = accuracy.method != Method::likelihood;
  const bool likelihood = accuracy.method != Method::equivalent && !kind.detailed;
  const bool in_lanes = kind.fits_lanes();
  std::pmr::vector<Attempt> attempts(accuracy.memory);
  const BackwardPass first = equivalent ? BackwardPass::equivalent : BackwardPass::likelihood;
  if (may_settle && !kind.detailed) attempts.push_back({first, {}, true, 1, Cutting::settled});
  if (equivalent)
    attempts.push_back({BackwardPass::equivalent, {}, true, kind.sharing, Cutting::even});
  if (likelihood) attempts.push_back({BackwardPass::likelihood, {}, true, 1, Cutting::even});
  // Sequences that fit in the lanes of one pass gain nothing by sharing.
  if (equivalent && kind.sharing > 1 && count > kernel::most_lanes)
    attempts.push_back({BackwardPass::equivalent, {}, true, kind.sharing});
  if (equivalent && (in_lanes || !kind.detailed))
    attempts.push_back({BackwardPass::equivalent, {}, in_lanes});
  if (kind.detailed) return attempts;
  const BackwardPass last = likelihood ? BackwardPass::likelihood : BackwardPass::equivalent;
  if (likelihood || in_lanes) attempts.push_back({last, {}, likelihood && in_lanes});
  if (kind.least_variances != nullptr) return attempts;
  attempts.push_back({last, Precision::doubled, false});
  attempts.push_back({last, Precision::tripled, false});
  if (likelihood) attempts.push_back({last, Precision::tripled, false, 1, {}, true});
  return attempts;
}

void run_whole(const Sequences& sequences, std::span<const std::size_t> pending,
               const Attempt& attempt, const Accuracy& accuracy, Outcomes& outcomes) {
  while (!pending.empty()) {
    const kernel::Kernel kernel = attempt.kernel_for(sequences.kind, pending.size(), accuracy);
    const std::size_t used = std::min<std::size_t>(kernel.lanes, pending.size());
    std::array<Stretch, kernel::most_lanes> lanes{};
    for (std::size_t lane = 0; lane < used; ++lane) lanes.at(lane).sequence = pending[lane];
    kernel::Reports reports;
    const auto run = [&](kernel::Job job) {
      job.capped = attempt.capped;
      kernel.run(attempt.pass, job, reports);
    };
    JobRequest request{kernel, {lanes.data(), used}, accuracy};
    request.has_floor = attempt.capped;
    sequences.with_job(request, std::ref(run));
    for (std::size_t lane = 0; lane < used; ++lane) {
      set_outcome(outcomes, pending[lane], attempt.runs,
                  {reports[lane], method_of(attempt.pass), attempt.precision});
    }
    pending = pending.subspan(used);
  }
}

}  // namespace

bool SequenceKind::fits_lanes() const {
  constexpr int largest_whole = 24;  // one lane of more states is slower than LAPACK
  if (observed) return false;
  return diffuse == 0 ? states <= largest_whole
                      : diffuse == states && states <= kernel::largest_diffuse && !detailed;
}

Outcomes run_until_accurate(const Sequences& sequences, const Accuracy& accuracy) {
  const std::size_t count = sequences.lengths.size();
  Outcomes outcomes(count, {.report = {.rounding_error = HUGE_VAL}}, accuracy.memory);
  std::pmr::vector<std::size_t> pending(accuracy.memory);
  pending.reserve(count);
  for (const Attempt& attempt : attempts_for(sequences, accuracy)) {
    pending.clear();
    for (std::size_t i = 0; i < count; i += attempt.runs) {
      if (!(outcomes[i].report.rounding_error <= accuracy.tolerance)) pending.push_back(i);
    }
    if (attempt.cutting) {
      run_in_stretches(sequences, pending, {attempt.pass, attempt.runs, *attempt.cutting}, accuracy,
                       outcomes);
    } else {
      run_whole(sequences, pending, attempt, accuracy, outcomes);
    }
  }
  return outcomes;
}

}  // namespace twofilter::detail
