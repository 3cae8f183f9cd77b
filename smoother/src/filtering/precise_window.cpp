// The windows in higher precision.
#include "filtering/stacks.hpp"
#include "recursions/relative_form.hpp"

namespace twofilter::detail::stacks {
namespace {

/// Steps whose measurements may be exact, relative to the forward estimates (22).
struct ExactStep {
  using V = small::Tripled;
  using Forward = kernel::ForwardFilter<V, int, int, kernel::Relative<V>>;
  using Stretch = kernel::Dependence<V>;
  static constexpr bool exact = true;

  struct Constraint {
    Row<V, int> row;
    V value;
    V allowed_miss;
  };

  Forward filter;
  Row<V, int> predicted;
  Stretch own;
  small::Storage<Constraint> constraints;

  /// A chain of exact measurements can magnify rounding without bound. A batch then finds that its
  /// two runs disagree, but a stream has to go by the estimate (21).
  static void require_stable(const Forward& filter, const Row<V, int>& predicted) {
    constexpr double most_share =
        1e-3;  // of the state's size; the estimate has a margin of as much
    constexpr double least_miss =
        1e-5;  // above what typed values are allowed, for a state of zeros
    constexpr double least_size = 1e-12;  // of the widest variance, likewise
    const int n = predicted.columns();
    V size = row_square(filter.mean(), 0);
    for (int i = 0; i < n; ++i) size += predicted(0, i) + least_size * filter.widest()(0, i);
    const auto unit = small::identity<kernel::Square<V, int>>(n);
    for (int i = 0; i < n; ++i) {
      if (filter.allowed_miss(small::row(unit, i), 0) <=
          most_share * small::sqrt(size) + least_miss)
        continue;
      throw MethodError("measurements", {}, "the exact ones magnify rounding errors too much");
    }
  }

  static ExactStep after(Forward filter, const kernel::Input<V, int>& input) {
    const auto step = filter.step(input, filter.plan(input), [](const auto& /*scalar*/) {});
    require_stable(filter, step.coordinates.predicted_variances());
    small::Storage<Constraint> constraints;
    input.for_each_scalar([&](int i) {
      if (input.variance(i) > 0 || !small::is_number(input.value(i))) return;
      constraints.push_back(
          {input.row(i), input.value(i), filter.allowed_miss(input.row(i), input.squared_size(i))});
    });
    return {std::move(filter), step.coordinates.predicted_variances(), Stretch::across(step),
            std::move(constraints)};
  }

  [[nodiscard]] kernel::Fused<V, int, int, true> smoothed(const Stretch* first,
                                                          const Stretch* second) const {
    Stretch later = Stretch::at_end(predicted.columns(), 1);
    if (second != nullptr) later = second->then(later);
    if (first != nullptr) later = first->then(later);
    auto fused = later.fused(filter.mean(), filter.factor());
    for (const auto& [row, value, allowed_miss] : constraints) {
      const V miss = small::abs(value - times_transposed(fused.means, row)(0, 0));
      if (miss + small::sqrt(row_square(row * fused.factor, 0)) <= allowed_miss) continue;
      throw MethodError("measurements", {}, "rounding errors keep an exact one from holding");
    }
    return fused;
  }
};

}  // namespace

std::unique_ptr<Window> precise_window(int states, kernel::Precision precision, bool exact) {
  if (exact) return std::make_unique<Stacks<ExactStep::V, int, ExactStep>>(states);
  if (precision == kernel::Precision::tripled) return noisy_window<small::Tripled>(states);
  return noisy_window<small::Doubled>(states);
}

}  // namespace twofilter::detail::stacks
