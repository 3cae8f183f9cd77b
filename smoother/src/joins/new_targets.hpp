// How densely pieces start near each one: per unit of time, of position and of velocity. That is
// what a join must beat, so it takes more in a harbour than on the open sea.
#pragma once

#include "joins/piece_ends.hpp"

namespace twofilter::detail {

/// States whose density is taken together: the first two axes, or any other one.
struct StatePair {
  int first;
  /// The same, if there is only one.
  int second;
  bool is_velocity;

  [[nodiscard]] std::complex<double> of(const Numbers& state) const {
    return {state[first], second != first ? state[second] : 0};
  }
};

/// Of the positions and the velocities. The first is the level position.
std::vector<StatePair> state_pairs(const Motion& motion);

/// The logarithms, with a row for each pair and a column for each piece. The first row has the rate
/// in time as a factor, and the others integrate to 1.
arma::mat new_target_densities(const Pieces& pieces, double gap);

}  // namespace twofilter::detail
