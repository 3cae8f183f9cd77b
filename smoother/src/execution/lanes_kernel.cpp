// Compiled once per target and number of states, where 0 is any: see smoother/CMakeLists.txt.
#include "small/lanes.hpp"

#include "execution/kernels.hpp"
#include "execution/piece_sweep.hpp"
#include "execution/sweeps.hpp"

namespace twofilter::kernel {

template <>
Kernel compiled_kernel<Target::TWOFILTER_TARGET, 0>(Means means);

namespace {

using small::Fixed, small::Pack;

constexpr int lanes = small::Lanes<Pack>::count;
static_assert(lanes <= most_lanes);

/// Calls `use(n)` with the number of states, fixed if it can be.
template <int States, class Use>
void with_size([[maybe_unused]] const Job& job, Use use) {
  if constexpr (States > 0) {
    use(Fixed<States>());
  } else {
    const std::size_t n = job.layout.states;
    const small::Arena<Pack> arena((n + 1) * (2 * n + waiting_columns), job.memory);
    use(job.layout.states);
  }
}

template <int States, int Diffuse>
void run(BackwardPass pass, const Job& job, Reports& reports) {
  if constexpr (States <= largest_fixed) {
    with_size<States>(
        job, [&](auto n) { sweep<Pack, Diffuse>(pass, job, n, Fixed<Diffuse + 1>(), reports); });
  } else if (pass == BackwardPass::equivalent && job.details == nullptr) {
    using N = Fixed<States>;
    Sweeps<Pack, N, One, Standardised<Pack, N, One>, 0>(job, N(), One()).run(reports);
  } else {
    compiled_kernel<Target::TWOFILTER_TARGET, 0>({}).run(pass, job, reports);
  }
}

template <int States>
void sum_up(const Job& job, double* piece) {
  with_size<States>(job, [&](auto n) { PieceSweep<Pack, decltype(n)>(job, n).run(piece); });
}

template <int Runs>
Kernel sharing_kernel() {
  using N = Fixed<sharing_states>;
  using C = Fixed<Runs>;
  return {lanes,
          [](BackwardPass /*pass*/, const Job& job, Reports& reports) {
            Sweeps<Pack, N, C, Standardised<Pack, N, C>, 0>(job, N(), C()).run(reports);
          },
          Runs,
          [](const Job& job, double* pieces) { PieceSweep<Pack, N, C>(job, N()).run(pieces); }};
}

template <int States>
Kernel kernel_with([[maybe_unused]] Means means) {
  if constexpr (States == sharing_states) {
    if (means.runs > 1) return means.runs == 2 ? sharing_kernel<2>() : sharing_kernel<3>();
  }
  if constexpr (States <= largest_diffuse) {
    if (means.diffuse) return {lanes, run<States, States>};
  }
  return {lanes, run<States, 0>, 1, sum_up<States>};
}

}  // namespace

template <>
Kernel compiled_kernel<Target::TWOFILTER_TARGET, TWOFILTER_STATES>(Means means) {
  return kernel_with<TWOFILTER_STATES>(means);
}

}  // namespace twofilter::kernel
