// The trace of some steps: what the forward filter leaves behind for the way back.
#pragma once

#include <algorithm>
#include <cmath>

#include "execution/bounded_list.hpp"
#include "execution/job.hpp"
#include "execution/overlap.hpp"
#include "recursions/kalman.hpp"

namespace twofilter::kernel {

template <class V, class N, class C, class Coordinates>
struct Segment {
  using Step = Trace<V, N, C, Coordinates>;

  explicit Segment(const Job& job)
      : steps(job.memory), scalars(job.memory), per_step(job.layout.scalars) {}

  /// The most steps in one. It grows with the job only where the filters that are kept at the
  /// starts of segments would otherwise outweigh it.
  static std::size_t length(const Job& job) {
    // About what the last cache holds. Lanes of many states pay less for missing it than for a
    // second forward sweep.
    constexpr double trace_bytes = small::tiles::takes<V, N> ? 1U << 26U : 1U << 24U;
    const auto [n, scalars, runs] = job.layout;
    const double on_heap =
        small::is_fixed<N> ? 0 : (n + 2.0) * (4.0 * (n + job.diffuse + runs - 1) + scalars);
    const double bytes = on_heap * sizeof(V) + sizeof(Step) + scalars * sizeof(Scalar<V, N, C>);
    return static_cast<std::size_t>(
        std::max(trace_bytes / bytes, std::sqrt(static_cast<double>(job.steps))));
  }

  [[gnu::noinline]] void reset(std::size_t capacity) {
    steps.reset(capacity);
    scalars.reset(capacity * per_step);
  }

  /// The trace of a larger kernel outgrows the cache, and moves faster than the processor expects.
  /// Asking for all of a step at once would hold it up.
  [[gnu::always_inline]] void prefetch(std::size_t step, int half) const {
    if constexpr (small::is_fixed<N> && !overlaps<N>) {
      steps.prefetch(step, 1, half);
      scalars.prefetch(step * per_step, per_step, half);
    }
  }

  BoundedList<Step> steps;
  BoundedList<Scalar<V, N, C>> scalars;
  std::size_t per_step;
};

}  // namespace twofilter::kernel
