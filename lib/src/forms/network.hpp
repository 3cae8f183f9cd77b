// The representation that all forms share: each state as a linear function of some others, plus
// independent noise. Forms differ only in the order in which they generate the states, and two
// states change places by one orthogonal factorisation: equation (30) of docs/method.md.
#pragma once

#include <armadillo>
#include <cstddef>
#include <map>
#include <vector>

#include "forms/shape.hpp"

namespace twofilter::detail {

/// x = sum of parents[j] x[j] + offset + factor w
struct Conditional {
  std::map<std::size_t, arma::mat> parents;
  arma::vec offset;
  arma::mat factor;

  void add(std::size_t parent, const arma::mat& coefficient);
  /// The coefficient of a parent, or zero.
  [[nodiscard]] arma::mat on(std::size_t parent) const;
};

/// One per step.
using Network = std::vector<Conditional>;

/// The rows of `spread` are linear functions of white noise. Splits `other`, which has more such
/// rows, into `gain * spread` and a remainder that is independent of them.
struct Regression {
  arma::mat gain;
  arma::mat remainder;  ///< a square factor
  /// The least pivot of `spread`, relative to its row; 0 if a row adds nothing to the others.
  double least_pivot;
};

/// `sizes` are the magnitudes of the terms that the rows of `spread` were summed from.
Regression regress(const arma::mat& other, const arma::mat& spread, const arma::vec& sizes);

/// Whether a square factor has full rank, whatever the units of its rows.
bool is_nonsingular(const arma::mat& factor);

/// Makes `child` come before its parent. Throws FormError if doubles cannot hold the result.
void reverse_edge(Network& network, std::size_t parent, std::size_t child);

/// For a model in any form but `reciprocal`.
Network to_network(const SequenceModel& model, const Shape& shape);

/// The network must have the shape's order. Parents that the form lacks are left out.
SequenceModel to_sequence(const Network& network, const Shape& shape);

/// Runs the network, in the shape's order, with `noise` added to the offsets.
arma::mat generate(const Network& network, const Shape& shape, const arma::mat& noise);

}  // namespace twofilter::detail
