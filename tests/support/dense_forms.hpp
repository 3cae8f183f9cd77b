// The paper's matrices T and P of a model, written out densely from its definitions.
#pragma once

#include "support/models.hpp"
#include "twofilter/forms.hpp"

namespace twofilter::test {

struct Variant {
  Form form;
  std::optional<Boundary> boundary{};
};

/// Every form, with every boundary condition.
std::vector<Variant> all_variants();

/// T x = offset + e, where Cov e = P.
struct DenseForm {
  explicit DenseForm(const SequenceModel& model);

  [[nodiscard]] arma::mat precision() const { return t.t() * arma::solve(p, t); }
  [[nodiscard]] arma::vec mean() const { return arma::solve(t, offset); }

  arma::mat t;
  arma::mat p;
  arma::vec offset;
};

enum class Kind { markov, reciprocal, cml_only, cmf_only };

/// A nonsingular sequence of 3 states with nonzero means, whose transitions have rank 2.
SequenceModel random_sequence(Random& random, Kind kind, std::size_t steps);

}  // namespace twofilter::test
