// The sweep that sums up each lane's steps as a piece, (31) of docs/method.md.
#pragma once

#include "execution/overlap.hpp"
#include "execution/records.hpp"
#include "recursions/pieces.hpp"

namespace twofilter::kernel {

/// So many columns join a piece's misfit at once, and share its square roots.
inline constexpr int waiting_columns = 16;

template <class V, class N, class Runs = One>
class PieceSweep {
 public:
  PieceSweep(const Job& job, N n)
      : job_(job),
        piece_(small::identity<Square<V, N>>(n), {n, n}),
        waiting_(piece_.misfit.rows(), {}) {}

  /// Writes one piece for each run.
  void run(double* to) {
    for (std::size_t k = 0; k < job_.steps;) {
      const Source::Records records = job_.source->read(k);
      take(records, k);
      k += records.count;
    }
    compress();
    const int n = piece_.size();
    for (int run = 0; run < Runs(); ++run) {
      const auto own = [&](int i) { return i < n ? i : n + run; };
      Piece<V, N> one({piece_.size(), piece_.size()}, piece_.factor);
      for_each_entry(one.means, [&](int i, int j) { one.means(i, j) = piece_.means(own(i), j); });
      for_each_entry(one.misfit,
                     [&](int i, int j) { one.misfit(i, j) = piece_.misfit(own(i), j); });
      to = store(one.misfit, store(one.factor, store(one.means, to)));
    }
  }

 private:
  TWOFILTER_HOT_LOOP void take(const Source::Records records, std::size_t first) {
    const N n = piece_.size();
    const std::size_t stride = job_.layout.input_size() * small::Lanes<V>::count;
    for (std::size_t k = 0; k < records.count; ++k) {
      const Input<V, N> input(job_, n, Runs(), records.first + k * stride, records.factored,
                              first + k);
      Matrix<V, Runs, N> offsets(Runs(), n);
      for_each_index(Runs(), [&](int run) {
        const Row<V, N> offset = input.offset(run);
        for (int j = 0; j < n; ++j) offsets(run, j) = offset(0, j);
      });
      piece_.advance(input.transition(), input.noise_factor(), offsets);
      input.for_each_scalar([&](int i) {
        const auto present = is_number(input.value(i));
        std::array<V, Runs::value> values;
        for_each_index(Runs(),
                       [&](int run) { values[run] = zero_unless(present, input.value(i, run)); });
        const auto column = piece_.condition(input.row(i) * zero_unless(present, V(1.0)), values,
                                             select(present, input.variance(i), V(1.0)));
        for (int j = 0; j < column.rows(); ++j) waiting_(j, count_) = column(j, 0);
        if (++count_ == waiting_columns) compress();
      });
    }
  }

  TWOFILTER_HOT_LOOP void compress() {
    for (; count_ < waiting_columns; ++count_) {
      for (int j = 0; j < waiting_.rows(); ++j) waiting_(j, count_) = 0.0;
    }
    count_ = 0;
    piece_.misfit = triangularised(std::move(piece_.misfit), waiting_);
    // The start is soon forgotten, and subnormal numbers are slow on some processors.
    constexpr double forgotten = 1e-100;
    for (int i = 0; i < piece_.size(); ++i) {
      for (int j = 0; j < piece_.size(); ++j) {
        V& entry = piece_.means(i, j);
        entry = zero_if(abs(entry) <= V(forgotten), entry);
      }
    }
  }

  const Job& job_;
  Piece<V, N, Runs> piece_;
  Matrix<V, typename Piece<V, N, Runs>::P, small::Fixed<waiting_columns>> waiting_;
  int count_ = 0;
};

}  // namespace twofilter::kernel
