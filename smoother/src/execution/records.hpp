// Reads and writes the records of job.hpp as matrices.
#pragma once

#include "execution/job.hpp"
#include "recursions/kalman.hpp"
#include "small/cholesky.hpp"

namespace twofilter::kernel {

/// Returns the end of what it read.
template <class V, class R, class C, bool L>
const double* load(Matrix<V, R, C, L>& matrix, const double* from) {
  for_each_entry(matrix, [&](int i, int j) {
    matrix(i, j) = small::Lanes<V>::load(from);
    from += small::Lanes<V>::count;
  });
  return from;
}

/// Returns the end of what it wrote.
template <class V, class R, class C, bool L>
double* store(const Matrix<V, R, C, L>& matrix, double* to) {
  for_each_entry(matrix, [&](int i, int j) {
    small::Lanes<V>::store(matrix(i, j), to);
    to += small::Lanes<V>::count;
  });
  return to;
}

/// One double for each lane.
template <class V>
std::array<double, most_lanes> by_lane(V value) {
  std::array<double, most_lanes> result{};
  small::Lanes<V>::store(value, result.data());
  return result;
}

/// The input record of one step. With `Overlap`, its first scalar is taken out of their loop.
template <class V, class N, bool Overlap = false>
class Input {
 public:
  Input(const Job& job, N n, int runs, const double* record, bool factored, std::size_t step)
      : source_(job.source),
        n_(n),
        scalars_(job.layout.scalars),
        runs_(runs),
        record_(record),
        factored_(factored),
        step_(step) {}

  [[nodiscard]] std::size_t step() const { return step_; }
  template <class Visit>
  void for_each_scalar(Visit visit) const {
    if constexpr (Overlap) visit(0);
    for (int i = Overlap ? 1 : 0; i < scalars_; ++i) visit(i);
  }
  [[nodiscard]] Square<V, N> transition() const {
    return read(Square<V, N>(n_, n_, small::Unset()), Layout::transition());
  }
  [[nodiscard]] Row<V, N> offset(int run) const {
    return read(Row<V, N>(One(), n_), layout().offset(run));
  }
  [[nodiscard]] Row<V, N> row(int i) const { return read(Row<V, N>(One(), n_), layout().row(i)); }
  [[nodiscard]] V value(int i, int run = 0) const {
    return Lanes::load(at(layout().value(i) + run));
  }
  [[nodiscard]] V variance(int i) const { return Lanes::load(at(layout().variance(i))); }
  /// Of the numbers behind a value.
  [[nodiscard]] V squared_size(int i) const { return max(-variance(i), value(i) * value(i)); }

  [[nodiscard]] Lower<V, N> noise_factor() const {
    constexpr double harmless = 1e4;  // beyond this, only pivoting tells the rank
    Lower<V, N> given = read(Lower<V, N>(n_, n_), layout().noise());
    if (factored_) return given;
    small::Cholesky<V, N> quick = cholesky(given);
    const auto trusted = quick.cancellation <= V(harmless);
    if (!all(trusted)) [[unlikely]] {
      load(given, source_->factor(step_));
      for_each_entry(given, [&](int i, int j) {
        quick.factor(i, j) = select(trusted, quick.factor(i, j), given(i, j));
      });
    }
    return std::move(quick.factor);
  }

 private:
  using Lanes = small::Lanes<V>;

  [[nodiscard]] Layout layout() const { return {n_, scalars_, runs_}; }
  [[nodiscard]] const double* at(int slot) const {
    return record_ + static_cast<std::ptrdiff_t>(slot) * Lanes::count;
  }
  template <class M>
  [[nodiscard]] M read(M matrix, int slot) const {
    load(matrix, at(slot));
    return matrix;
  }

  Source* source_;
  N n_;
  int scalars_;
  int runs_;
  const double* record_;
  bool factored_;
  std::size_t step_;
};

}  // namespace twofilter::kernel
