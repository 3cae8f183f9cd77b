// The later measurements' information is kept in two stacks of pieces, either side of a pivot step.
// A step before the pivot holds the piece from itself to the pivot, and a step after it the piece
// from the pivot to itself. So a new step costs one join, and so does the oldest step's estimate.
// When that reaches the pivot, the pivot moves to the newest step: one more join per step.
//
// Pieces work on deviations from the forward means, which keeps their numbers small.
#pragma once

#include "execution/records.hpp"
#include "filtering/ring.hpp"
#include "filtering/window.hpp"
#include "recursions/forward_filter.hpp"
#include "recursions/likelihood_form.hpp"
#include "recursions/pieces.hpp"
#include "saving/archive.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail::stacks {

using kernel::Lower, kernel::Matrix, kernel::One, kernel::Row;

/// (18) and (19), for the square of a size and a variance. A stream cannot start again in higher
/// precision, so it only refuses what is plainly lost.
template <class V>
void require_digits(V square, V variance) {
  constexpr double worst_ratio = 1e-4 / small::epsilon<V>;
  if (square <= worst_ratio * worst_ratio * variance + small::negligible) return;
  throw MethodError("prior", {},
                    "rounding errors could pass 1e-4 standard deviations: the prior or a gap is "
                    "too vast for a stream, or the noise too small");
}

/// Steps with noisy measurements, as pieces (31).
template <class V, class N>
struct NoisyStep {
  using C = std::conditional_t<small::is_fixed<N>, One, int>;
  using Forward = kernel::ForwardFilter<V, N, C, kernel::Natural<V, N, C>>;
  using Stretch = kernel::Piece<V, N>;
  static constexpr bool exact = false;

  Forward filter;
  Row<V, N> predicted;
  Stretch own;  // from the step before

  static NoisyStep after(Forward filter, const kernel::Input<V, N>& input) {
    Stretch own(input.transition(), input.noise_factor());
    const auto step =
        filter.step(input, filter.plan(input), [&](const kernel::Scalar<V, N, C>& scalar) {
          auto column = own.condition(scalar.row, {scalar.residual(0, 0)}, scalar.variance);
          own.misfit = triangularised(std::move(own.misfit), std::move(column));
        });
    for (int i = 0; i < own.size(); ++i) own.means(own.size(), i) -= step.correction(0, i);
    return {std::move(filter), step.coordinates.predicted_variances(), std::move(own)};
  }

  /// Given the stretches that follow it: none, one or two.
  [[nodiscard]] kernel::Fused<V, N, C, true> smoothed(const Stretch* first,
                                                      const Stretch* second) const {
    Lower<V, N> factor = filter.factor();
    Matrix<V, C, N> shift(One(), factor.rows());
    if (first != nullptr) {
      Stretch later = *first;
      if (second != nullptr) later.learn_from(*second);
      later.for_each_scalar([&](int /*j*/, const Row<V, N>& row, V residual) {
        kernel::Scalar<V, N, C> scalar{row, {One(), One()}, V(1.0)};
        scalar.residual(0, 0) = residual;
        update(factor, shift, scalar);
      });
    }
    for (int i = 0; i < factor.rows(); ++i) require_digits(predicted(0, i), row_square(factor, i));
    return {filter.mean() + shift, std::move(factor), 1};
  }
};

template <class V, class N, class Step>
class Stacks final : public Window {
 public:
  explicit Stacks(N n) : n_(n), before_(n, One(), 0, Step::exact) {}

  [[nodiscard]] std::unique_ptr<Window> clone() const override {
    return std::make_unique<Stacks>(*this);
  }

  double append(const double* record, int scalars) override {
    V squares = 0;
    inlined([&] {
      const V before = newest().misfit().squares();
      add(record, scalars);
      squares = newest().misfit().squares() - before;
    });
    return static_cast<double>(squares);
  }
  void smoothed(std::size_t step, const EstimateTarget& to) override {
    inlined([&] { fuse(step, to); });
  }

  void truncate(std::size_t size) override {
    slots_.truncate(size);
    if (pivot_ >= size) pivot_.reset();
  }

  void pop_front() override {
    before_ = slots_[0].filter;
    slots_.pop_front();
    pivot_ = pivot_ > 0U ? std::optional(*pivot_ - 1) : std::nullopt;
    if (first_joined_ > 0) --first_joined_;
  }

  void filtered(std::size_t steps, const EstimateTarget& to) const override {
    const Forward& filter = steps > 0 ? slots_[steps - 1].filter : before_;
    put(filter.mean(), filter.factor(), to);
  }

  void filtered_factor(const EstimateTarget& to) const override {
    constexpr double debris = 1e-40;  // what exact measurements leave of a variance
    const Lower<V, N> factor = newest().factor();
    for_each_entry(factor, [&](int i, int j) {
      const bool is_known = Step::exact && row_square(factor, i) < debris * newest().widest()(0, i);
      to.covariance[i * to.stride + j] = is_known ? 0 : static_cast<double>(factor(i, j));
    });
    for (int i = 0; i < n_; ++i) to.mean[i] = static_cast<double>(newest().mean()(0, i));
  }

  void for_each_part(Archive& visit) override {
    keep_pivot();
    visit(before_, saved_pivot_);
  }

  void keep_pivot() override { saved_pivot_ = pivot_; }

  void restore_pivot() override {
    if (saved_pivot_ == slots_.size() - 1) move_pivot(0);
  }

  [[nodiscard]] double log_likelihood() const override {
    return static_cast<double>(newest().misfit().log_likelihood(1));
  }

 private:
  using Forward = typename Step::Forward;
  using Stretch = typename Step::Stretch;

  struct Slot : Step {
    Stretch joined;  // to or from the pivot
  };

  /// Up to four states mostly live in registers, if everything is inlined.
  template <class Work>
  static void inlined(Work work) {
    if constexpr (sizeof(Stretch) <= 400 && small::is_fixed<N>) {
      [&]() __attribute__((flatten)) { work(); }
      ();
    } else {
      work();
    }
  }

  [[nodiscard]] const Forward& newest() const {
    return slots_.empty() ? before_ : slots_.back().filter;
  }

  void add(const double* record, int scalars) {
    const kernel::Input<V, N> input({.layout = {n_, scalars}}, n_, 1, record, true, 0);
    Step step = Step::after(newest(), input);
    const Row<V, N> variances = kernel::variances(step.filter.factor());
    V size = 0;
    for (int i = 0; i < n_; ++i)
      size += step.filter.mean()(0, i) * step.filter.mean()(0, i) + variances(0, i);
    if (!(size < 1e300)) throw MethodError("measurements", {}, "the numbers overflow");
    require_digits(step.filter.cancellation().of_data, V(1.0));

    const bool extends = pivot_ && slots_.size() > *pivot_ + 1;
    Stretch joined = extends ? slots_.back().joined.then(step.own) : step.own;
    slots_.push_back({std::move(step), std::move(joined)});
  }

  void fuse(std::size_t step, const EstimateTarget& to) {
    const std::size_t last = slots_.size() - 1;
    const Stretch* first = nullptr;
    const Stretch* second = nullptr;
    if (step < last) {
      if (!(pivot_ >= step) || step < first_joined_) move_pivot(step);
      first = &slots_[step < *pivot_ ? step : last].joined;
      if (step < *pivot_ && *pivot_ < last) second = &slots_[last].joined;
    }
    const auto fused = slots_[step].smoothed(first, second);
    put(fused.means, fused.factor, to);
  }

  /// To the newest step, for the sake of those from `first` on.
  [[gnu::noinline]] void move_pivot(std::size_t first) {
    inlined([&] {
      const std::size_t last = slots_.size() - 1;
      for (std::size_t i = last; i > first; --i)
        slots_[i - 1].joined = i == last ? slots_[i].own : slots_[i].own.then(slots_[i].joined);
      pivot_ = last;
      first_joined_ = first;
    });
  }

  template <class Mean>
  void put(const Mean& mean, const Lower<V, N>& factor, const EstimateTarget& to) const {
    const Lower<V, N> covariance = gram(factor);
    for_each_entry(covariance, [&](int i, int j) {
      to.covariance[i + j * to.stride] = to.covariance[j + i * to.stride] =
          static_cast<double>(covariance(i, j));
    });
    for (int i = 0; i < n_; ++i) to.mean[i] = static_cast<double>(mean(0, i));
  }

  N n_;
  Forward before_;  // after the last step that has matured
  Ring<Slot> slots_;
  std::optional<std::size_t> pivot_;
  std::size_t first_joined_ = 0;
  std::optional<std::size_t> saved_pivot_;
};

template <class V, class N>
std::unique_ptr<Window> noisy_window(N n) {
  return std::make_unique<Stacks<V, N, NoisyStep<V, N>>>(n);
}

/// For any number of states, in doubled precision at least.
std::unique_ptr<Window> precise_window(int states, kernel::Precision precision, bool exact);

}  // namespace twofilter::detail::stacks
