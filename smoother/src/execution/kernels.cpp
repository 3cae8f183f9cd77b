#include "execution/kernels.hpp"

#include <hwy/targets.h>

#include <array>
#include <utility>

namespace twofilter::kernel {
namespace {

/// The most states for which a target has a kernel of fixed size, as in smoother/CMakeLists.txt.
constexpr int largest_compiled(Target target) {
#ifdef TWOFILTER_HAS_AVX2
  if (target == Target::baseline) return largest_diffuse;
  if (target == Target::avx2) return TWOFILTER_HAS_AVX2;
#endif
  return target == Target::avx512 ? 9 : largest_fixed;
}

template <Target InstructionSet>
Kernel kernel_of_size(int states, Means means) {
  constexpr auto kernels = []<int... Size>(std::integer_sequence<int, Size...>) {
    return std::array{compiled_kernel<InstructionSet, Size>...};
  }
  (std::make_integer_sequence<int, largest_compiled(InstructionSet) + 1>());
  return kernels.at(states < std::ssize(kernels) ? states : 0)(means);
}

Kernel kernel_for([[maybe_unused]] Target target, int states, Means means) {
#ifdef TWOFILTER_HAS_AVX512
  if (target == Target::avx512) return kernel_of_size<Target::avx512>(states, means);
#endif
#ifdef TWOFILTER_HAS_AVX2
  if (target != Target::baseline) return kernel_of_size<Target::avx2>(states, means);
#endif
  return kernel_of_size<Target::baseline>(states, means);
}

std::vector<Target> find_targets() {
  std::vector<Target> targets{Target::baseline};
  [[maybe_unused]] const auto supported = hwy::SupportedTargets();
#ifdef TWOFILTER_HAS_AVX2
  if ((supported & HWY_AVX2) != 0) targets.push_back(Target::avx2);
#endif
#ifdef TWOFILTER_HAS_AVX512
  if ((supported & HWY_AVX3) != 0) targets.push_back(Target::avx512);
#endif
  return targets;
}

}  // namespace

const std::vector<Target>& supported_targets() {
  static const std::vector<Target> targets = find_targets();  // asking the processor is slow
  return targets;
}

Replay widest_replay() {
#ifdef TWOFILTER_HAS_AVX512
  if (supported_targets().back() == Target::avx512) return compiled_replay<Target::avx512>();
#endif
#ifdef TWOFILTER_HAS_AVX2
  if (supported_targets().back() == Target::avx2) return compiled_replay<Target::avx2>();
#endif
  return compiled_replay<Target::baseline>();
}

Transposes transposes_for([[maybe_unused]] std::size_t lanes) {
#ifdef TWOFILTER_HAS_AVX512
  if (lanes == 8 && supported_targets().back() == Target::avx512)
    return compiled_transposes<Target::avx512>();
#endif
#ifdef TWOFILTER_HAS_AVX2
  if (lanes == 4 && supported_targets().back() != Target::baseline)
    return compiled_transposes<Target::avx2>();
#endif
  return {};
}

Kernel lanes_kernel(int states, Means means, std::size_t sequences, std::optional<Target> target) {
  if (target) return kernel_for(*target, states, means);
  const Target widest = supported_targets().back();
  if (widest == Target::avx512) {
    const Kernel half = kernel_for(Target::avx2, states, means);
    if (static_cast<std::size_t>(half.lanes) >= sequences) return half;
  }
  return kernel_for(widest, states, means);
}

Kernel general_kernel(Precision precision) {
  if (precision == Precision::normal) return compiled_general_kernel<Precision::normal>();
  if (precision == Precision::doubled) return compiled_general_kernel<Precision::doubled>();
  return compiled_general_kernel<Precision::tripled>();
}

}  // namespace twofilter::kernel
