// Whether an exact measurement can repeat others. It cannot if noise that no earlier step has seen
// reaches it, in a direction of its own: H Q H' + R is then nonsingular.
#pragma once

#include "linear/blocks.hpp"

namespace twofilter::detail {

/// Whether that is well away from singular at every step, with the prior in place of Q at the
/// first. For an exact block of a checked model.
bool fresh_noise_reaches(const Model& model, const arma::mat& measurements, const Block& block);

}  // namespace twofilter::detail
