// Compiled once per instruction set: see smoother/CMakeLists.txt.
#include "small/lanes.hpp"

#include "kernel/kernels.hpp"
#include "kernel/sweeps.hpp"

namespace twofilter::kernel {
namespace {

template <int Runs>
void run(Form /*form*/, const Job& job, Reports& reports) {
  using N = small::Fixed<twin_states>;
  using C = small::Fixed<Runs>;
  Sweeps<small::Pack, N, C, Standardised<small::Pack, N, C>>(job, N(), C()).run(reports);
}

}  // namespace

template <>
Kernel compiled_twin_kernel<Target::TWOFILTER_TARGET>(int runs) {
  return {small::Lanes<small::Pack>::count, runs == 2 ? run<2> : run<3>, runs};
}

}  // namespace twofilter::kernel
