// One step of the algebraically equivalent backward model, equations (3) to (6) of docs/method.md.
//
// With x[k] = mu[k] + L[k] z[k] and z[k] ~ N(0, I), one orthogonal factorisation
//
//   [F L[k], G] = [L[k+1], 0] [A C; D E]
//
// gives the forward model z[k+1] = A z[k] + C w, the noise map wB = D z[k] + E w, and the backward
// model z[k] = A' z[k+1] + D' wB. Nothing is inverted and no rank is decided.
#pragma once

#include "small/products.hpp"
#include "small/reflections.hpp"

namespace twofilter::small {

template <class V, class N>
struct Rotation {
  Square<V, N> backward;        ///< A'
  Square<V, N> backward_noise;  ///< D'
  Lower<V, N> forward_noise;    ///< C
  Square<V, N> noise_to_noise;  ///< E', for plain numbers only
};

/// Advances `prior` from L[k] to L[k+1], given F and a triangular G.
template <class V, class N>
Rotation<V, N> rotate(Lower<V, N>& prior, const Square<V, N>& transition,
                      const Lower<V, N>& noise) {
  const N n = prior.rows();
  Square<V, N> moved = transition * prior;
  prior = noise;
  Reflections<V, N, N> theta(prior, std::move(moved));
  if constexpr (Plain<V>) {
    // The blocks of Theta' are what the reflections make of the rows of the identity.
    Rotation<V, N> blocks{{n, n}, identity<Square<V, N>>(n), {n, n}, {n, n}};
    theta.apply(blocks.backward, blocks.backward_noise);
    auto noise_rows = identity<Square<V, N>>(n);
    theta.template apply<true>(noise_rows, blocks.noise_to_noise);
    blocks.forward_noise = lower_part(transposed(noise_rows));
    return blocks;
  } else {
    // Without E, the compact form takes a third less arithmetic.
    const auto compact = std::move(theta).compact();
    Row<V, N> inverses = compact.cosines;
    for (int i = 0; i < n; ++i) inverses(0, i) += 1.0;
    Square<V, N> backward = transposed(solve(compact.triangle, inverses, compact.vectors));
    Square<V, N> backward_noise = backward * compact.vectors;
    for_each_entry(backward_noise,
                   [&](int i, int j) { backward_noise(i, j) = -backward_noise(i, j); });
    Lower<V, N> forward_noise = solve(compact.triangle, inverses, identity<Lower<V, N>>(n));
    for (int i = 0; i < n; ++i) {
      backward_noise(i, i) += 1.0;
      forward_noise(i, i) = compact.cosines(0, i);
    }
    return {std::move(backward), std::move(backward_noise), std::move(forward_noise), {N(), N()}};
  }
}

}  // namespace twofilter::small
