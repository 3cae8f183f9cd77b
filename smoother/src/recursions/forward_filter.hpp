// The forward filter: (8) and (9) of docs/method.md, in the coordinates of any of the three forms.
// Its mean is always carried in x.
//
// It takes one step at a time: a transition with its triangular noise factor and offset, then
// independent scalar measurements, of which a NaN is missing. The first transition is the prior,
// from a state of zero. It gives the `Trace` that the way back needs.
#pragma once

#include <optional>
#include <type_traits>

#include "recursions/diffuse_states.hpp"
#include "recursions/exact_measurements.hpp"
#include "recursions/kalman.hpp"
#include "recursions/observer.hpp"
#include "recursions/rounding_error.hpp"

namespace twofilter::kernel {

/// It has `Diffuse` diffuse directions, unless it is general and so is told how many. Only such a
/// one may have `exact` scalars or an observer.
template <class V, class N, class C, class Coordinates, int Diffuse = 0>
class ForwardFilter {
 public:
  using Means = Matrix<V, C, N>;
  using Step = Trace<V, N, C, Coordinates>;
  using Move = typename Coordinates::Move;
  /// The diffuse directions, and one for the data.
  using Fitted = std::conditional_t<is_general<V, N>, C, small::Fixed<Diffuse + 1>>;

  ForwardFilter(N n, C columns, int diffuse, bool exact, const Observer* observer = nullptr)
      : coordinates_(n, columns),
        mean_(columns, n),
        factor_(n, n),
        misfit_(fitted_columns(diffuse)),
        widest_(One(), n),
        observer_(observer),
        diffuse_(diffuse) {
    for (int i = 0; i < data(); ++i) mean_(i, i) = 1.0;
    if constexpr (general) {
      if (exact) detector_.emplace(n);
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
  [[nodiscard]] const Cancellation<V>& cancellation() const { return cancellation_; }
  [[nodiscard]] std::size_t repeats() const { return repeats_; }
  /// For `tells_nothing`.
  [[nodiscard]] double least_deviation() const {
    if constexpr (general) return detector_ ? detector_->least_deviation() : 0;
    return 0;
  }
  /// By how much the estimate may now miss an exact scalar whose value has this squared size.
  [[nodiscard]] V allowed_miss(const Row<V, N>& row, V size) const {
    return detector_->allowed_miss(row, size, magnitudes());
  }

  template <class Input>
  [[nodiscard]] Move plan(const Input& input) const {
    return coordinates_.plan(input.transition(), input.noise_factor());
  }

  /// Predicts by the `move` that was planned for `input`, then takes in the measurements. Each is
  /// handed to `keep`, in these coordinates and relative to the predicted mean.
  template <class Input, class Keep>
  Step step(const Input& input, Move move, Keep keep) {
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
    input.for_each_scalar([&](int i) { keep(measure(input, i, correction)); });
    mean_ += coordinates_.shift_to_x(correction);
    coordinates_.correct(correction);
    if constexpr (general) show(Stage::filtered, input.step());
    return {coordinates_, std::move(link), mean_, factor_, std::move(correction)};
  }

  /// Shows `visit` all that one step hands to the next, for a stream to save or restore it. The
  /// order is part of the format of saved streams.
  template <class Visit>
  void for_each_part(Visit& visit) {
    static_assert(!Coordinates::is_standardised, "those coordinates have a state of their own");
    visit.of_any_size(factor_);  // (22) doubles it at the first step
    visit(mean_, misfit_, widest_);
    if constexpr (general) {
      if (detector_) visit(*detector_);
    }
  }

 private:
  static constexpr bool general = is_general<V, N>;

  /// The first mean that belongs to data.
  [[nodiscard]] int data() const { return general ? diffuse_ : Diffuse; }

  static Fitted fitted_columns(int diffuse) {
    if constexpr (general) return diffuse + 1;
    return {};
  }

  /// A missing value becomes a measurement of nothing, so that lanes need no branch.
  template <class Input>
  Scalar<V, N, C> measure(const Input& input, int i, Means& correction) {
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
    take_in(input.step(), row, scalar, correction, count);
    return scalar;
  }

  Innovation<V, N, C> take_in(std::size_t k, const Row<V, N>& row, const Scalar<V, N, C>& scalar,
                              Means& correction, V count) {
    Innovation<V, N, C> innovation = update(factor_, correction, scalar);
    misfit_.add(innovation, count);
    cancellation_.add(k, row * innovation.inverse_deviation, coordinates_.term_sizes(), mean_,
                      data());
    return innovation;
  }

  template <class Input>
  Scalar<V, N, C> measure_or_repeat(const Input& input, int i, Scalar<V, N, C> scalar,
                                    Means& correction) {
    const Row<V, N> row = input.row(i);
    const V size = input.squared_size(i);
    scalar.variance = max(scalar.variance, V(0.0));
    const Magnitudes<V> before = magnitudes(correction);
    if (scalar.variance > 0) detector_->expect_noise(row, scalar, before);
    const V level = scalar.variance == 0 ? detector_->rounding_level(row, before) : V(-1.0);
    if (row_square(scalar.row * factor_, 0) > level) {
      const auto innovation = take_in(input.step(), row, scalar, correction, 1.0);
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

  void show(Stage stage, std::size_t k) const {
    if (observer_ == nullptr) return;
    Row<V, N> rounding = widest_ * (rounding_deviation<V> * rounding_deviation<V>);
    if (detector_) rounding += detector_->rounding_levels();
    for_each_entry(rounding, [&](int i, int j) { rounding(i, j) = sqrt(rounding(i, j)); });
    std::optional<Roots> roots;
    if constexpr (Coordinates::is_standardised) roots = coordinates_.roots(factor_, mean_ * 0.0);
    (*observer_)({stage,
                  k,
                  plain(mean_),
                  plain(factor()),
                  roots,
                  {0, 0},
                  plain(misfit_.factor()),
                  plain(rounding)});
  }

  void after_prediction(std::size_t k) {
    if (detector_ || observer_ != nullptr || !std::is_same_v<V, double>) {
      const Row<V, N> now = variances(factor());
      for_each_entry(now, [&](int i, int j) { widest_(i, j) = max(widest_(i, j), now(i, j)); });
    }
    show(Stage::predicted, k);
  }

  struct Unused {};

  Coordinates coordinates_;
  Means mean_;
  Lower<V, N> factor_;
  Misfit<V, Fitted> misfit_;
  Row<V, N> widest_;
  Cancellation<V> cancellation_;
  const Observer* observer_;
  int diffuse_;
  std::size_t repeats_ = 0;
  std::conditional_t<general, std::optional<RepeatDetector<V>>, Unused> detector_{};
};

}  // namespace twofilter::kernel
