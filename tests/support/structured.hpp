// Small models as users type them. Dense random matrices never have these zeros and repeats: a
// parked target, a restriction on every row, sums beside their parts, a cloned state.
#pragma once

#include <armadillo>

#include "twofilter/model.hpp"

namespace twofilter::test {

struct StructuredProblem {
  Model model;
  /// They agree with the model, up to their own rounding.
  arma::mat measurements;
  /// Other measurements with the same gaps.
  arma::mat others;
  /// Whether two measurements of one step can be exact. The likelihood then depends on which of
  /// them counts as a repeat.
  bool several_exact;
};

StructuredProblem structured_problem(unsigned seed);

}  // namespace twofilter::test
