// The forward filter, in either coordinates. Its mean is always carried in x.
#pragma once

#include <optional>
#include <type_traits>

#include "kernel/exact.hpp"
#include "kernel/kalman.hpp"
#include "kernel/misfit.hpp"
#include "kernel/observer.hpp"
#include "kernel/records.hpp"

namespace twofilter::kernel {

/// A fixed size has `Diffuse` diffuse directions; any other has those of its job.
template <class V, class N, class C, class Coordinates, int Diffuse = 0>
class ForwardFilter {
 public:
  using Means = Matrix<V, C, N>;
  using Step = Trace<V, N, C, Coordinates>;
  using Move = typename Coordinates::Move;
  /// The diffuse directions, and one for the data.
  using Fitted = std::conditional_t<small::is_fixed<N>, small::Fixed<Diffuse + 1>, C>;

  ForwardFilter(const Job& job, N n, C columns)
      : coordinates_(n, columns),
        mean_(columns, n),
        factor_(n, n),
        misfit_(fitted_columns(job)),
        widest_(One(), n),
        observer_(job.observer),
        diffuse_(job.diffuse) {
    for (int i = 0; i < data(); ++i) mean_(i, i) = 1.0;
    if constexpr (general) {
      if (job.exact) guard_.emplace(n);
    }
  }

  [[nodiscard]] const Means& mean() const { return mean_; }
  [[nodiscard]] const Lower<V, N>& factor() const { return factor_; }
  [[nodiscard]] const Misfit<V, Fitted>& misfit() const { return misfit_; }
  /// Per state, the largest predicted variance so far. Only a general kernel keeps it.
  [[nodiscard]] const Row<V, N>& widest() const { return widest_; }

  [[nodiscard]] Move plan(const Input<V, N>& input) const {
    return coordinates_.plan(input.transition(), input.noise_factor());
  }

  /// Predicts by the `move` that was planned for `input`, then takes in the measurements. Each is
  /// handed to `keep`, in these coordinates and relative to the predicted mean.
  template <class Keep>
  Step step(const Input<V, N>& input, Move move, Keep keep) {
    const Square<V, N> transition = input.transition();
    auto link = coordinates_.advance(factor_, std::move(move));
    mean_ = times_transposed(mean_, transition);
    for (int run = data(); run < mean_.rows(); ++run) {
      const Row<V, N> offset = input.offset(run - data());
      for (int i = 0; i < offset.columns(); ++i) mean_(run, i) += offset(0, i);
    }

    Means correction(mean_.rows(), mean_.columns());
    if constexpr (general) after_prediction(input.step(), transition, correction);
    constexpr int ahead = overlaps<N> && Coordinates::is_standardised ? 1 : 0;  // of the loop
    if constexpr (ahead == 1) keep(measure(input, 0, correction));
    for (int i = ahead; i < input.scalars(); ++i) keep(measure(input, i, correction));
    mean_ += coordinates_.shift_to_x(correction);
    coordinates_.correct(correction);
    if constexpr (general) after_measurements(input.step());
    return {coordinates_, std::move(link), mean_, factor_, std::move(correction)};
  }

 private:
  static constexpr bool general = !small::is_fixed<N>;

  /// The first mean that belongs to data.
  [[nodiscard]] int data() const { return general ? diffuse_ : Diffuse; }

  static Fitted fitted_columns(const Job& job) {
    if constexpr (general) return job.diffuse + 1;
    return {};
  }

  /// A missing value becomes a measurement of nothing, so that lanes need no branch.
  Scalar<V, N, C> measure(const Input<V, N>& input, int i, Means& correction) {
    const auto present = is_number(input.value(i));
    const V count = zero_unless(present, V(1.0));
    const Row<V, N> row = input.row(i) * count;
    Scalar<V, N, C> scalar{coordinates_.from_x(row), times_transposed(mean_, row) * -1.0,
                           select(present, input.variance(i), V(1.0))};
    for (int run = data(); run < mean_.rows(); ++run) {
      scalar.residual(run, 0) += zero_unless(present, input.value(i, run - data()));
    }
    if constexpr (general) {
      if (guard_ && present) return measure_guarded(input, i, std::move(scalar), correction);
    }
    misfit_.add(update(factor_, correction, scalar), count);
    return scalar;
  }

  Scalar<V, N, C> measure_guarded(const Input<V, N>& input, int i, Scalar<V, N, C> scalar,
                                  Means& correction) {
    const Row<V, N> row = input.row(i);
    const Row<V, N> sizes = coordinates_.term_sizes(factor_);
    if (scalar.variance == 0 && guard_->repeats(row, row_square(scalar.row * factor_, 0))) {
      const V miss = (scalar.residual - times_transposed(correction, scalar.row))(data(), 0);
      if (guard_->contradicts(row, input.value(i), miss)) {
        throw Contradiction{input.step(), i, static_cast<double>(miss)};
      }
      mend(row, miss);
      scalar = {scalar.row * 0.0, scalar.residual * 0.0, 1.0};
    } else {
      const auto innovation = update(factor_, correction, scalar);
      const V inverse = innovation.inverse_deviation;
      misfit_.add(innovation, 1.0);
      guard_->follow(row, coordinates_.shift_to_x(innovation.covariance * inverse) * inverse);
      if constexpr (!Coordinates::is_standardised) {
        // The likelihood form needs some noise. It gets less than the value's own rounding.
        const V blur = 1e-17 * abs(input.value(i)) + 1e-21 * sqrt(innovation.variance);
        if (scalar.variance == 0) scalar.variance = blur * blur;
      }
    }
    guard_->add(sizes, location_sizes(correction));
    return scalar;
  }

  void mend(const Row<V, N>& row, V miss) {
    const Row<V, N> gain = guard_->mend_mean(row);
    for (int j = 0; j < row.columns(); ++j) mean_(data(), j) += gain(0, j) * miss;
    if constexpr (!Coordinates::is_standardised) {
      factor_ =
          triangularised(dense(factor_) - transposed(guard_->mend_factor(row)) * (row * factor_));
    }
  }

  [[nodiscard]] Row<V, N> location_sizes(const Means& correction) const {
    return squared(small::row(mean_, data())) +
           squared(small::row(coordinates_.shift_to_x(correction), data()));
  }

  [[nodiscard]] Moments moments() const {
    return {plain(mean_), plain(coordinates_.factor_to_x(factor_)), plain(misfit_.factor())};
  }

  void after_prediction(std::size_t k, const Square<V, N>& transition, const Means& correction) {
    if (guard_ || !std::is_same_v<V, double>) {
      const Row<V, N> now = variances(coordinates_.factor_to_x(factor_));
      for_each_entry(now, [&](int i, int j) { widest_(i, j) = max(widest_(i, j), now(i, j)); });
    }
    if (guard_) {
      guard_->advance(transition);
      guard_->add(coordinates_.term_sizes(factor_), location_sizes(correction));
    }
    if (observer_ != nullptr) observer_->predicted(k, moments());
  }

  void after_measurements(std::size_t k) {
    if (observer_ == nullptr) return;
    std::optional<Roots> roots;
    if constexpr (Coordinates::is_standardised) roots = coordinates_.roots(factor_, mean_ * 0.0);
    observer_->filtered(k, moments(), roots);
  }

  struct Unused {};

  Coordinates coordinates_;
  Means mean_;
  Lower<V, N> factor_;
  Misfit<V, Fitted> misfit_;
  Row<V, N> widest_;
  Observer* observer_;
  int diffuse_;
  std::conditional_t<general, std::optional<ExactGuard<V>>, Unused> guard_{};
};

}  // namespace twofilter::kernel
