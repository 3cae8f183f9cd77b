#include "execution/precision_fallback.hpp"

#include <algorithm>
#include <cmath>

namespace twofilter::detail {
namespace {

struct Attempt {
  kernel::BackwardPass pass;
  kernel::Precision precision;
  bool fixed_size;
  int runs = 1;

  [[nodiscard]] kernel::Kernel kernel_for(const SequenceKind& kind, std::size_t sequences,
                                          const Accuracy& accuracy) const {
    if (!fixed_size) return kernel::general_kernel(precision);
    return kernel::fixed_kernel(kind.states, {runs, kind.diffuse > 0}, sequences, accuracy.target);
  }
};

std::pmr::vector<Attempt> attempts_for(const SequenceKind& kind, const Accuracy& accuracy) {
  const Method method = accuracy.method;
  using kernel::BackwardPass, kernel::Precision;
  const bool fixed_size = kind.fits_lanes();
  std::pmr::vector<Attempt> attempts(accuracy.memory);
  if (method != Method::likelihood && kind.sharing > 1)
    attempts.push_back({BackwardPass::equivalent, {}, true, kind.sharing});
  if (method != Method::likelihood) attempts.push_back({BackwardPass::equivalent, {}, fixed_size});
  if (method == Method::equivalent && fixed_size)
    attempts.push_back({BackwardPass::equivalent, {}, false});
  const BackwardPass last =
      method == Method::equivalent ? BackwardPass::equivalent : BackwardPass::likelihood;
  if (last == BackwardPass::likelihood) attempts.push_back({last, {}, fixed_size});
  attempts.push_back({last, Precision::extended, false});
  attempts.push_back({last, Precision::quadruple, false});
  return attempts;
}

}  // namespace

bool SequenceKind::fits_lanes() const {
  if (observed) return false;
  return diffuse == 0 ? states <= kernel::largest_fixed
                      : diffuse == states && states <= kernel::largest_diffuse;
}

Outcomes run_until_accurate(std::size_t count, const SequenceKind& kind, const Accuracy& accuracy,
                            const Runner& run) {
  Outcomes outcomes(count, {.report = {.rounding_error = HUGE_VAL}}, accuracy.memory);
  std::pmr::vector<std::size_t> pending(accuracy.memory);
  pending.reserve(count);
  for (const Attempt& attempt : attempts_for(kind, accuracy)) {
    pending.clear();
    for (std::size_t i = 0; i < count; i += attempt.runs) {
      if (!(outcomes[i].report.rounding_error <= accuracy.tolerance)) pending.push_back(i);
    }
    for (std::span<const std::size_t> rest = pending; !rest.empty();) {
      const kernel::Kernel kernel = attempt.kernel_for(kind, rest.size(), accuracy);
      const std::size_t used = std::min<std::size_t>(kernel.lanes, rest.size());
      kernel::Reports reports;
      run(kernel, attempt.pass, rest.first(used), reports);
      for (std::size_t lane = 0; lane < used; ++lane) {
        std::fill_n(&outcomes[rest[lane]], attempt.runs,
                    Outcome{{.rounding_error = reports[lane].rounding_error}});
        outcomes[rest[lane]] = {reports[lane], method_of(attempt.pass), attempt.precision};
      }
      rest = rest.subspan(used);
    }
  }
  return outcomes;
}

}  // namespace twofilter::detail
