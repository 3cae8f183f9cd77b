#include "execution/kernels.hpp"

#include <hwy/targets.h>

#include <array>
#include <utility>

namespace twofilter::kernel {
namespace {

template <Target InstructionSet, int... Size>
Kernel kernel_of_size(int states, Means means, std::integer_sequence<int, Size...> /*sizes*/) {
  constexpr std::array kernels{compiled_kernel<InstructionSet, Size>...};
  return kernels.at(states < std::ssize(kernels) ? states : 0)(means);
}

Kernel kernel_for([[maybe_unused]] Target target, int states, Means means) {
  [[maybe_unused]] constexpr auto sizes = std::make_integer_sequence<int, largest_fixed + 1>();
#ifdef TWOFILTER_HAS_AVX512
  if (target == Target::avx512) return kernel_of_size<Target::avx512>(states, means, sizes);
#endif
#ifdef TWOFILTER_HAS_AVX2
  if (target != Target::baseline) return kernel_of_size<Target::avx2>(states, means, sizes);
#endif
  return kernel_of_size<Target::baseline>(
      states, means, std::make_integer_sequence<int, largest_fixed_in_full + 1>());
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

Kernel lanes_kernel(int states, Means means, std::size_t sequences, std::optional<Target> target) {
  if (target) return kernel_for(*target, states, means);
  const Target widest = supported_targets().back();
  const Kernel half = kernel_for(widest == Target::avx512 ? Target::avx2 : widest, states, means);
  return static_cast<std::size_t>(half.lanes) >= sequences ? half
                                                           : kernel_for(widest, states, means);
}

Kernel general_kernel(Precision precision) {
  if (precision == Precision::normal) return compiled_general_kernel<Precision::normal>();
  if (precision == Precision::extended) return compiled_general_kernel<Precision::extended>();
  return compiled_general_kernel<Precision::quadruple>();
}

}  // namespace twofilter::kernel
