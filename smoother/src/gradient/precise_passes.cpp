// The passes of the gradient in higher precision.
#include "gradient/mean_passes.hpp"

namespace twofilter::detail {

template <class V>
GradientAttempt precise_gradient(const GradientProblem& problem) {
  const auto states = static_cast<int>(problem.covariance.n_rows);
  return MeanPasses<V, int>(problem, states, problem.components()).run();
}

template GradientAttempt precise_gradient<small::Doubled>(const GradientProblem& problem);
template GradientAttempt precise_gradient<small::Tripled>(const GradientProblem& problem);

}  // namespace twofilter::detail
