// Builds the Markov model whose state is x[k] followed by an anchor: a state of the sequence that
// is carried along unchanged, and on which each step may depend.
#pragma once

#include "forms/network.hpp"
#include "model/bridge.hpp"

namespace twofilter::detail {

/// x = previous (the state before) + anchor (the anchor) + offset + factor w
struct Move {
  arma::mat previous;
  arma::mat anchor;
  arma::vec offset;
  arma::mat factor;
};

class AnchoredBuilder {
 public:
  /// Starts from x[0], and from the anchor as a move from x[0].
  AnchoredBuilder(std::size_t steps, const Conditional& origin, const Move& anchor);

  /// Into step k, keeping the anchor.
  void move(std::size_t k, const Move& state);
  /// The same for some states that move by themselves. `gain` is their coefficient of the anchor.
  template <class N>
  void move(std::size_t k, const arma::uvec& states, const Passage<N>& step,
            const small::Square<double, N>& gain) {
    for_each_entry(gain, [&](int i, int j) {
      matrices_.at(states[i], states[j], k - 1) = step.matrix(i, j);
      matrices_.at(states[i], n_ + states[j], k - 1) = gain(i, j);
      if (j <= i) factors_.at(states[i], states[j], k - 1) = step.factor(i, j);
    });
    for (int i = 0; i < gain.rows(); ++i) {
      offsets_.at(states[i], k - 1) = step.offset(0, i);
      matrices_.at(n_ + states[i], n_ + states[i], k - 1) = 1;
    }
  }
  /// Into step k, whose state is the anchor. The new anchor is a move from there.
  void arrive(std::size_t k, const Move& next_anchor);

  /// With the anchor, or else only x.
  [[nodiscard]] Model finish(const Equation& measurement, bool with_anchor) &&;

  /// The move that stays where it is.
  static Move stay(arma::uword n);

 private:
  void put(std::size_t k, const arma::mat& matrix, const arma::vec& offset,
           const arma::mat& factor);

  arma::uword n_;
  Prior prior_;
  arma::cube matrices_;
  arma::cube factors_;
  arma::mat offsets_;
};

/// The model's transitions from step `first` to step `last`, as a network over 0..last - first.
/// Its first state is left empty.
Network transitions(const Model& model, std::size_t first, std::size_t last);

}  // namespace twofilter::detail
