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
      if (job.exact) detector_.emplace(n);
    }
  }

  /// Before the first step: starts the diffuse directions from these values, and not from zero.
  void start_from(const Row<V, C>& values) {
    for (int i = 0; i < data(); ++i) mean_(data(), i) = values(0, i);
  }

  [[nodiscard]] const Means& mean() const { return mean_; }
  /// Of the covariance of x.
  [[nodiscard]] Lower<V, N> factor() const { return coordinates_.factor_to_x(factor_); }
  [[nodiscard]] const Misfit<V, Fitted>& misfit() const { return misfit_; }
  /// Per state, the largest predicted variance so far. Only a general kernel keeps it.
  [[nodiscard]] const Row<V, N>& widest() const { return widest_; }
  /// (25): how many times its deviation the largest rounding error of an innovation has been.
  [[nodiscard]] V cancellation() const { return sqrt(cancellation_); }
  /// The same for a unit of a diffuse direction.
  [[nodiscard]] V diffuse_cancellation() const { return sqrt(diffuse_cancellation_); }
  /// Where the first was. Only a general kernel keeps it.
  [[nodiscard]] std::size_t cancellation_step() const { return cancellation_step_; }
  [[nodiscard]] std::size_t repeats() const { return repeats_; }
  /// For `tells_nothing`: the rounding of the input, unless that would hide the noise of a
  /// measurement.
  [[nodiscard]] double least_deviation() const {
    return std::clamp(finest_noise_ / rounding_margin, rounding_deviation<V>,
                      rounding_deviation<double>);
  }
  /// By how much the estimate may now miss an exact scalar of the last step.
  [[nodiscard]] V allowed_miss(const Input<V, N>& input, int i) const {
    return detector_->allowed_miss(input.row(i), input.squared_size(i), magnitudes());
  }

  [[nodiscard]] Move plan(const Input<V, N>& input) const {
    return coordinates_.plan(input.transition(), input.noise_factor());
  }

  /// Predicts by the `move` that was planned for `input`, then takes in the measurements. Each is
  /// handed to `keep`, in these coordinates and relative to the predicted mean.
  template <class Keep>
  Step step(const Input<V, N>& input, Move move, Keep keep) {
    const Square<V, N> transition = input.transition();
    if constexpr (general) {
      if (detector_)
        detector_->predict(transition, input.noise_factor(), input.offset(0), magnitudes());
    }
    auto link = coordinates_.advance(factor_, std::move(move));
    mean_ = times_transposed(mean_, transition);
    for (int run = data(); run < mean_.rows(); ++run) {
      const Row<V, N> offset = input.offset(run - data());
      for (int i = 0; i < offset.columns(); ++i) mean_(run, i) += offset(0, i);
    }

    Means correction(mean_.rows(), factor_.rows());
    if constexpr (general) after_prediction(input.step());
    [[maybe_unused]] const V cancellation_before = cancellation_;
    constexpr int ahead = overlaps<N> && Coordinates::is_standardised ? 1 : 0;  // of the loop
    if constexpr (ahead == 1) keep(measure(input, 0, correction));
    for (int i = ahead; i < input.scalars(); ++i) keep(measure(input, i, correction));
    mean_ += coordinates_.shift_to_x(correction);
    coordinates_.correct(correction);
    if constexpr (general) {
      if (cancellation_ > cancellation_before) cancellation_step_ = input.step();
      after_measurements(input.step());
    }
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
      if (detector_ && present) return measure_or_repeat(input, i, std::move(scalar), correction);
    }
    take_in(row, scalar, correction, count);
    return scalar;
  }

  Innovation<V, N, C> take_in(const Row<V, N>& row, const Scalar<V, N, C>& scalar,
                              Means& correction, V count) {
    // A mean's rounding is no worse than that of the data, until it passes 1e-6 deviations at the
    // default tolerance. Then the filter's small corrections begin to get lost in it.
    constexpr double share_of_mean = 1e-4;
    Innovation<V, N, C> innovation = update(factor_, correction, scalar);
    misfit_.add(innovation, count);
    Row<V, N> sizes = coordinates_.term_sizes();
    for (int run = data(); run < mean_.rows(); ++run)
      sizes += squared(small::row(mean_, run) * share_of_mean);
    const Row<V, N> weights = squared(row * innovation.inverse_deviation);
    cancellation_ = max(cancellation_, times_transposed(weights, sizes)(0, 0));
    for (int i = 0; i < data(); ++i) {
      diffuse_cancellation_ = max(diffuse_cancellation_,
                                  times_transposed(weights, squared(small::row(mean_, i)))(0, 0));
    }
    return innovation;
  }

  Scalar<V, N, C> measure_or_repeat(const Input<V, N>& input, int i, Scalar<V, N, C> scalar,
                                    Means& correction) {
    const Row<V, N> row = input.row(i);
    const V size = input.squared_size(i);
    scalar.variance = max(scalar.variance, V(0.0));
    const Magnitudes<V> before = magnitudes(correction);
    if (scalar.variance > 0) {
      detector_->expect_noise(row, scalar.variance, before);
      finest_noise_ = std::min(
          finest_noise_, static_cast<double>(sqrt(scalar.variance / row_square(scalar.row, 0))));
    }
    const V level = scalar.variance == 0 ? detector_->rounding_level(row, before) : V(-1.0);
    if (row_square(scalar.row * factor_, 0) > level) {
      const auto innovation = take_in(row, scalar, correction, 1.0);
      const V inverse = innovation.inverse_deviation;
      detector_->update(row, coordinates_.shift_to_x(innovation.covariance * inverse) * inverse,
                        size, squared(innovation.value * inverse)(data(), 0),
                        magnitudes(correction));
      return scalar;
    }
    const Matrix<V, C, One> miss = scalar.residual - times_transposed(correction, scalar.row);
    if (abs(miss(data(), 0)) > detector_->allowed_miss(row, size, before))
      throw Contradiction{input.step(), i, static_cast<double>(miss(data(), 0))};
    ++repeats_;
    mean_ += miss * detector_->mend_mean(row, size, before);
    if constexpr (!Coordinates::is_standardised) {
      const Row<V, N> gain = coordinates_.from_x(detector_->mend_factor(row, before));
      factor_ = triangularised(dense(factor_) - transposed(gain) * (scalar.row * factor_));
    }
    // It is news to the backward filter, unless the model alone fixes it.
    if (row_square(scalar.row, 0) <= level) scalar.row = scalar.row * 0.0;
    return scalar;
  }

  [[nodiscard]] Magnitudes<V> magnitudes() const {
    return {variances(factor()), coordinates_.term_sizes(), squared(small::row(mean_, data()))};
  }

  [[nodiscard]] Magnitudes<V> magnitudes(const Means& correction) const {
    Magnitudes<V> result = magnitudes();
    result.mean = squared(small::row(mean_ + coordinates_.shift_to_x(correction), data()));
    return result;
  }

  [[nodiscard]] Moments moments() const {
    Row<V, N> rounding = widest_ * (rounding_deviation<V> * rounding_deviation<V>);
    if (detector_) rounding += detector_->rounding_levels();
    for_each_entry(rounding, [&](int i, int j) { rounding(i, j) = sqrt(rounding(i, j)); });
    return {plain(mean_), plain(factor()), plain(misfit_.factor()), plain(rounding)};
  }

  void after_prediction(std::size_t k) {
    if (detector_ || observer_ != nullptr || !std::is_same_v<V, double>) {
      const Row<V, N> now = variances(factor());
      for_each_entry(now, [&](int i, int j) { widest_(i, j) = max(widest_(i, j), now(i, j)); });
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
  V cancellation_ = 0.0;  // these two are squared
  V diffuse_cancellation_ = 0.0;
  Observer* observer_;
  int diffuse_;
  std::size_t cancellation_step_ = 0;
  std::size_t repeats_ = 0;
  double finest_noise_ = 1;  // as a deviation in these coordinates
  std::conditional_t<general, std::optional<RepeatDetector<V>>, Unused> detector_{};
};

}  // namespace twofilter::kernel
