// Takes a checked sequence, and says which condition of being reciprocal or Markov it fails.
#pragma once

#include "forms/reorder.hpp"

namespace twofilter::detail {

/// The first of the paper's conditions that fails.
struct Failure {
  std::size_t step;
  std::string condition;
};

/// Why the sequence is not reciprocal, or nothing if it is.
std::optional<Failure> reciprocal_failure(const Ordered& model, double tolerance);

/// Why a reciprocal sequence is not Markov, or nothing if it is.
std::optional<Failure> markov_failure(const Ordered& model, double tolerance);

/// Throws FormError unless the class of `target` holds the sequence.
void require_class(const Ordered& model, const Shape& target, double tolerance);

}  // namespace twofilter::detail
