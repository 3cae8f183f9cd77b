// Puts the steps of a checked Markov model into an anchored one, block by independent block.
#pragma once

#include "checks/validate.hpp"
#include "forms/anchored.hpp"

namespace twofilter::detail {

/// It refers to the model.
class Legs {
 public:
  /// The pattern is that of its transition.
  Legs(const Model& model, const Pattern& pattern);

  /// The steps between `first` and `last`, given the state at `last` as their anchor. Returns the
  /// law that the model gives that state, with the one at `first` as its parent 0.
  Conditional add_bridge(std::size_t first, std::size_t last, AnchoredBuilder& to) const;
  /// The steps after `first`, up to `last`, as they are.
  void add_free(std::size_t first, std::size_t last, AnchoredBuilder& to) const;

 private:
  /// Calls `use(states, step)` for each block, where `step(k)` gives its transition k.
  template <class Use>
  void for_each_block(std::size_t first, std::size_t last, Use use) const;

  const Model& model_;
  std::vector<arma::uvec> blocks_;
};

}  // namespace twofilter::detail
