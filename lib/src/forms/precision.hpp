// Between networks and the blocks of the inverse covariance, which are the parameters of the
// reciprocal form and the terms of the paper's conditions.
#pragma once

#include "forms/reorder.hpp"

namespace twofilter::detail {

/// One state's equation, sum of terms[j] x[j] = value + white noise.
struct Whitened {
  std::map<std::size_t, arma::mat> terms;
  arma::vec value;
};

/// Throws FormError if the state's noise is singular.
Whitened whitened(const Network& network, std::size_t step);

/// The `cml` network of a reciprocal model.
Ordered from_reciprocal(const SequenceModel& model, const Shape& shape);

/// The reciprocal model of a reciprocal sequence.
SequenceModel to_reciprocal(Ordered model, const Shape& target);

/// Eliminates a state whose precision, coupling to other states and information are given:
/// precision x = sum of couplings[j] x[j] + information + noise. Nothing if the precision is not
/// positive definite.
std::optional<Conditional> eliminated(const arma::mat& precision,
                                      const std::map<std::size_t, arma::mat>& couplings,
                                      const arma::vec& information);

}  // namespace twofilter::detail
