// The sweep that sums up each lane's steps as a piece, (22) of docs/method.md.
#pragma once

#include "execution/overlap.hpp"
#include "execution/records.hpp"
#include "recursions/pieces.hpp"

namespace twofilter::kernel {

/// So many columns join a piece's misfit at once, and share its square roots.
inline constexpr int waiting_columns = 16;

template <class V, class N>
class PieceSweep {
 public:
  PieceSweep(const Job& job, N n)
      : job_(job),
        piece_(small::identity<Square<V, N>>(n), {n, n}),
        waiting_(piece_.misfit.rows(), {}) {}

  void run(double* to) {
    for (std::size_t k = 0; k < job_.steps;) {
      const Source::Records records = job_.source->read(k);
      take(records, k);
      k += records.count;
    }
    compress();
    store(piece_.misfit, store(piece_.factor, store(piece_.means, to)));
  }

 private:
  TWOFILTER_HOT_LOOP void take(const Source::Records records, std::size_t first) {
    const N n = piece_.size();
    const std::size_t stride = job_.layout.input_size() * small::Lanes<V>::count;
    for (std::size_t k = 0; k < records.count; ++k) {
      const Input<V, N> input(job_, n, 1, records.first + k * stride, records.factored, first + k);
      piece_.advance(input.transition(), input.noise_factor(), input.offset(0));
      input.for_each_scalar([&](int i) {
        const auto present = is_number(input.value(i));
        const auto column = piece_.condition(input.row(i) * zero_unless(present, V(1.0)),
                                             zero_unless(present, input.value(i)),
                                             select(present, input.variance(i), V(1.0)));
        for (int j = 0; j <= n; ++j) waiting_(j, count_) = column(j, 0);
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
  Piece<V, N> piece_;
  Matrix<V, typename Piece<V, N>::P, small::Fixed<waiting_columns>> waiting_;
  int count_ = 0;
};

template <class V, class N>
void sweep_piece(const Job& job, N n, double* to) {
  PieceSweep<V, N>(job, n).run(to);
}

}  // namespace twofilter::kernel
