// The passes of the gradient, with fixed sizes for the smallest numbers of states.
#include "gradient/mean_passes.hpp"

namespace twofilter::detail {
namespace {

int states_of(const GradientProblem& problem) {
  return static_cast<int>(problem.covariance.n_rows);
}

/// With all its parts inlined, the few numbers of a step stay in registers. That is slow to
/// compile.
template <int States>
[[gnu::flatten]] GradientAttempt of_one_component(const GradientProblem& problem) {
  return MeanPasses<double, small::Fixed<States>, small::One>(problem, {}, {}).run();
}

template <int States>
GradientAttempt with_fixed_size(const GradientProblem& problem) {
  constexpr int largest = 6;
  constexpr int largest_inlined = 2;
  if constexpr (States > largest) {
    return MeanPasses<double, int>(problem, states_of(problem), problem.components()).run();
  } else {
    if (states_of(problem) != States) return with_fixed_size<States + 1>(problem);
    if constexpr (States <= largest_inlined) {
      if (problem.components() == 1) return of_one_component<States>(problem);
    }
    return MeanPasses<double, small::Fixed<States>>(problem, {}, problem.components()).run();
  }
}

}  // namespace

GradientAttempt gradient_in_doubles(const GradientProblem& problem) {
  return with_fixed_size<1>(problem);
}

}  // namespace twofilter::detail
