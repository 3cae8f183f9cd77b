// Compiled once per precision: see smoother/CMakeLists.txt.
#include <tuple>

#include "execution/kernels.hpp"
#include "execution/sweeps.hpp"

namespace twofilter::kernel {
namespace {

constexpr Precision digits = Precision::TWOFILTER_PRECISION;
using Number = std::tuple_element_t<static_cast<std::size_t>(digits),
                                    std::tuple<double, small::Doubled, small::Tripled>>;

void run(BackwardPass pass, const Job& job, Reports& reports) {
  sweep<Number, 0>(pass, job, job.layout.states, job.diffuse + job.layout.runs, reports);
}

}  // namespace

template <>
Kernel compiled_general_kernel<digits>() {
  return {1, run};
}

}  // namespace twofilter::kernel
