// With few states, a step is mostly waiting for square roots and divisions. These helpers let a
// sweep be written once, and then put its independent work into one run of code without a branch,
// for the compiler to interleave. They change no result, and need at least one scalar per step.
#pragma once

#include <span>
#include <type_traits>
#include <utility>

#include "execution/job.hpp"
#include "small/matrix.hpp"

// With everything inlined into a loop, fixed-size matrices dissolve into registers.
#if defined(TWOFILTER_UNROLL) && TWOFILTER_STATES > 0
#define TWOFILTER_HOT_LOOP [[gnu::flatten, gnu::noinline]]
#else
#define TWOFILTER_HOT_LOOP
#endif

namespace twofilter::kernel {

template <class N>
inline constexpr bool overlaps = false;
template <int States>
inline constexpr bool overlaps<small::Fixed<States>> = States <= largest_overlapping;

/// A copy where work overlaps: no store can then change it, so none holds it up.
template <bool Overlap, class T>
using Local = std::conditional_t<Overlap, T, T&>;

/// The last scalar is taken out of the loop, to run beside what follows.
template <bool Overlap, class Scalar>
struct KeptScalars {
  std::span<const Scalar> all;

  template <class Visit>
  void for_each(Visit visit) const {
    for (const Scalar& scalar : all.first(all.size() - (Overlap ? 1 : 0))) visit(scalar);
    if constexpr (Overlap) visit(all.back());
  }
};

/// Gives the move of each step in turn.
template <bool Overlap, class Filter>
struct Planner {
  template <class Input>
  Planner(const Filter& /*filter*/, const Input& /*first*/) {}

  template <class Input>
  auto take(const Filter& filter, const Input& now, const Input& /*next*/) {
    return filter.plan(now);
  }
};

/// The rotation for the next step does not wait for this step's filter, so it runs beside it.
template <class Filter>
struct Planner<true, Filter> {
  typename Filter::Move planned;

  template <class Input>
  Planner(const Filter& filter, const Input& first) : planned(filter.plan(first)) {}

  template <class Input>
  auto take(const Filter& /*filter*/, const Input& /*now*/, const Input& next) {
    const auto noise = next.noise_factor();
    return std::exchange(planned, Filter::Move::out_of(planned.prior, next.transition(), noise));
  }
};

/// Calls `use(state)` and then `change()`, or if they overlap, gives `use` a copy afterwards.
template <bool Overlap, class State, class Use, class Change>
void use_then_change(const State& state, Use use, Change change) {
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): `change` changes the state
  const Local<Overlap, const State> before = state;
  if constexpr (!Overlap) use(before);
  change();
  if constexpr (Overlap) use(before);
}

}  // namespace twofilter::kernel
