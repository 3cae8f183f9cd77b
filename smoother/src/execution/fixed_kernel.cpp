// Compiled once per target and number of states: see smoother/CMakeLists.txt.
#include "small/lanes.hpp"

#include "execution/kernels.hpp"
#include "execution/sweeps.hpp"

namespace twofilter::kernel {
namespace {

using small::Fixed, small::Pack;

constexpr Target target = Target::TWOFILTER_TARGET;
constexpr int lanes = small::Lanes<Pack>::count;
static_assert(lanes <= most_lanes);

template <int States, int Diffuse>
void run(BackwardPass pass, const Job& job, Reports& reports) {
  sweep<Pack, Diffuse>(pass, job, Fixed<States>(), Fixed<Diffuse + 1>(), reports);
}

template <int Runs>
void run_sharing(BackwardPass /*pass*/, const Job& job, Reports& reports) {
  using N = Fixed<sharing_states>;
  using C = Fixed<Runs>;
  Sweeps<Pack, N, C, Standardised<Pack, N, C>, 0>(job, N(), C()).run(reports);
}

template <int States>
Kernel kernel_with([[maybe_unused]] Means means) {
  if constexpr (target != Target::avx512_half && States == sharing_states) {
    if (means.runs > 1)
      return {lanes, means.runs == 2 ? run_sharing<2> : run_sharing<3>, means.runs};
  }
  if constexpr (target != Target::avx512_half && States <= largest_diffuse) {
    if (means.diffuse) return {lanes, run<States, States>};
  }
  return {lanes, run<States, 0>};
}

}  // namespace

template <>
Kernel compiled_kernel<target, TWOFILTER_STATES>(Means means) {
  return kernel_with<TWOFILTER_STATES>(means);
}

}  // namespace twofilter::kernel
