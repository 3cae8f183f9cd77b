// Compiled once per instruction set and number of states: see smoother/CMakeLists.txt.
#include "small/lanes.hpp"

#include "kernel/kernels.hpp"
#include "kernel/sweeps.hpp"

namespace twofilter::kernel {
namespace {

void run(Form form, const Job& job, Reports& reports) {
  sweep<small::Pack>(form, job, small::Fixed<TWOFILTER_STATES>(), One(), reports);
}

}  // namespace

template <>
Kernel compiled_kernel<Target::TWOFILTER_TARGET, TWOFILTER_STATES>() {
  static_assert(small::Lanes<small::Pack>::count <= most_lanes);
  return {small::Lanes<small::Pack>::count, run};
}

}  // namespace twofilter::kernel
