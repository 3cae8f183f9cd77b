// The later measurements' information is kept in two stacks of pieces, either side of a pivot step.
// A step before the pivot holds the piece from itself to the pivot, and a step after it the piece
// from the pivot to itself. So a new step costs one join, and so does the oldest step's estimate.
// When that reaches the pivot, the pivot moves to the newest step: one more join per step.
//
// Pieces work on deviations from the forward means, which keeps their numbers small.
#include "stream/window.hpp"

#include "kernel/forward.hpp"
#include "kernel/likelihood.hpp"
#include "stream/piece.hpp"
#include "stream/ring.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using kernel::Lower, kernel::Matrix, kernel::One, kernel::Row;

template <class V, class N>
class Stacks final : public Window {
 public:
  Stacks(N n, bool exact) : n_(n), exact_(exact), before_({.exact = exact}, n, one()) {}

  [[nodiscard]] std::unique_ptr<Window> clone() const override {
    return std::make_unique<Stacks>(*this);
  }

  void append(const double* record, int scalars) override {
    inlined([&] { add(record, scalars); });
  }
  void smoothed(std::size_t step, const Destination& to) override {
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
  }

  void filtered(const Destination& to) const override {
    put(newest().mean(), newest().factor(), to);
  }

  [[nodiscard]] double log_likelihood() const override {
    kernel::Reports reports;
    newest().misfit().report(1, reports);
    return reports[0].log_likelihood;
  }

 private:
  using C = std::conditional_t<small::is_fixed<N>, One, int>;
  using Filter = kernel::ForwardFilter<V, N, C, kernel::Natural<V, N, C>>;
  using Piece = kernel::Piece<V, N>;

  struct Slot {
    Filter filter;
    Row<V, N> predicted;
    Piece own;     // from the step before
    Piece joined;  // to or from the pivot
  };

  /// Single axes are small enough to live in registers, if everything is inlined.
  template <class Work>
  static void inlined(Work work) {
    if constexpr (sizeof(Piece) <= 200 && small::is_fixed<N>) {
      [&]() __attribute__((flatten)) { work(); }
      ();
    } else {
      work();
    }
  }

  static C one() { return One(); }
  [[nodiscard]] const Filter& newest() const {
    return slots_.empty() ? before_ : slots_.back().filter;
  }

  void add(const double* record, int scalars) {
    const kernel::Input<V, N> input({.layout = {n_, scalars}}, n_, 1, record, true, 0);
    Filter filter = newest();
    Piece own(input.transition(), input.noise_factor());
    const auto step =
        filter.step(input, filter.plan(input), [&](const kernel::Scalar<V, N, C>& scalar) {
          auto column = own.condition(scalar.row, scalar.residual(0, 0), scalar.variance);
          own.misfit = triangularised(std::move(own.misfit), std::move(column));
        });
    V size = 0;
    for (int i = 0; i < n_; ++i) {
      own.means(n_, i) -= step.correction(0, i);
      size += step.mean(0, i) * step.mean(0, i) + row_square(step.factor, i);
    }
    if (!(size < 1e300)) throw MethodError("measurements", {}, "the numbers overflow");

    const bool extends = pivot_ && slots_.size() > *pivot_ + 1;
    Piece joined = extends ? slots_.back().joined.then(own) : own;
    slots_.push_back({std::move(filter), step.coordinates.predicted_variances(), std::move(own),
                      std::move(joined)});
  }

  void fuse(std::size_t step, const Destination& to) {
    const std::size_t last = slots_.size() - 1;
    const Slot& slot = slots_[step];
    Lower<V, N> factor = slot.filter.factor();
    Matrix<V, C, N> shift(one(), n_);
    if (step < last) {
      if (!(pivot_ >= step)) move_pivot();
      Piece later = slots_[step < *pivot_ ? step : last].joined;
      if (step < *pivot_ && *pivot_ < last) later.learn_from(slots_[last].joined);
      later.for_each_scalar([&](int /*j*/, const Row<V, N>& row, V residual) {
        kernel::Scalar<V, N, C> scalar{row, {one(), One()}, 1};
        scalar.residual(0, 0) = residual;
        update(factor, shift, scalar);
      });
    }
    check_digits(slot, factor);
    put(slot.filter.mean() + shift, factor, to);
  }

  void move_pivot() {
    const std::size_t last = slots_.size() - 1;
    slots_[last - 1].joined = slots_[last].own;
    for (std::size_t i = last - 1; i > 0; --i)
      slots_[i - 1].joined = slots_[i].own.then(slots_[i].joined);
    pivot_ = last;
  }

  /// (18). A stream cannot start again in higher precision, so it only refuses what is plainly
  /// lost.
  void check_digits(const Slot& slot, const Lower<V, N>& factor) const {
    constexpr double worst_ratio = 1e-4 / small::epsilon<V>;
    for (int i = 0; i < n_; ++i) {
      const V variance = row_square(factor, i);
      if (exact_ ? small::is_number(variance)
                 : slot.predicted(0, i) <= worst_ratio * worst_ratio * variance + small::negligible)
        continue;
      throw MethodError("prior", {},
                        "rounding errors could pass 1e-4 standard deviations: the prior or a gap "
                        "is too vast for a stream");
    }
  }

  void put(const Matrix<V, C, N>& mean, const Lower<V, N>& factor, const Destination& to) const {
    const Lower<V, N> covariance = gram(factor);
    for_each_entry(covariance, [&](int i, int j) {
      to.covariance[i + j * to.stride] = to.covariance[j + i * to.stride] =
          static_cast<double>(covariance(i, j));
    });
    for (int i = 0; i < n_; ++i) to.mean[i] = static_cast<double>(mean(0, i));
  }

  N n_;
  bool exact_;
  Filter before_;  // after the last step that has matured
  Ring<Slot> slots_;
  std::optional<std::size_t> pivot_;
};

template <int... Sizes>
std::unique_ptr<Window> fixed_window(int states) {
  std::unique_ptr<Window> window;
  const auto consider = [&]<class N>(N n) {
    if (states == n) window = std::make_unique<Stacks<double, N>>(n, false);
  };
  (consider(small::Fixed<Sizes>()), ...);
  return window;
}

}  // namespace

std::unique_ptr<Window> Window::make(int states, kernel::Precision precision, bool exact) {
  if (exact || precision == kernel::Precision::quadruple)
    return std::make_unique<Stacks<small::Quad, int>>(states, exact);
  std::unique_ptr<Window> window =
      precision == kernel::Precision::normal ? fixed_window<1, 2, 3, 4, 6>(states) : nullptr;
  return window ? std::move(window) : std::make_unique<Stacks<long double, int>>(states, false);
}

}  // namespace twofilter::detail
