// F(dt) and Q(dt) of dx/dt = A x + white noise of density W.
//
// Van Loan reads both off the exponential of [-A, W; 0, A'] dt. That overflows for a stable A and
// a long step, so its series is summed only for a short step, block by block, and then doubled.
// Sums of products keep the small entries of Q, such as dt^5, to full relative accuracy.
#pragma once

#include <algorithm>
#include <cmath>

#include "small/products.hpp"

namespace twofilter::small {

template <class N>
struct Discretised {
  Square<double, N> transition;
  Square<double, N> noise;
};

template <class N>
Discretised<N> van_loan(const Square<double, N>& drift, const Square<double, N>& density,
                        double dt) {
  const N n = drift.rows();
  double speed = 0;
  for_each_entry(drift, [&](int i, int j) { speed += std::abs(drift(i, j)); });
  const int doublings = std::clamp(std::ilogb(std::max(speed * dt, 0.125)) + 3, 0, 1100);
  const double step = std::ldexp(dt, -doublings);

  // F - I rather than F, so that doubling does not round a slow mode away.
  Square<double, N> change(n, n);
  Square<double, N> noise = density * step;
  auto power = identity<Square<double, N>>(n);
  Square<double, N> term = noise;
  for (int k = 1; k <= 14 + 2 * std::min<int>(n, 8); ++k) {
    power = drift * power * (step / k);
    change += power;
    const Square<double, N> half = drift * term * (step / (k + 1));
    term = half + transposed(half);
    noise += term;
  }
  const auto unit = identity<Square<double, N>>(n);
  for (int i = 0; i < doublings; ++i) {
    const Square<double, N> transition = unit + change;
    noise += times_transposed(transition * noise, transition);
    change = change * 2.0 + change * change;
  }
  return {unit + change, (noise + transposed(noise)) * 0.5};
}

}  // namespace twofilter::small
