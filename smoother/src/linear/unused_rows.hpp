// The model of a missing measurement is never used, so its rows of the matrix, the offset and the
// noise may hold NaN, as they do when a regressor is missing with its observation.
#pragma once

#include <armadillo>
#include <optional>

#include "twofilter/model.hpp"

namespace twofilter::detail {

/// A copy with such NaNs replaced: by 1 for a variance, and otherwise by 0. Nothing if there is
/// none. Any other NaN, and any misfit of the shapes, is left for the usual checks.
std::optional<Equation> with_unused_rows_filled(const Equation& measurement,
                                                const arma::mat& measurements);
std::optional<Model> with_unused_rows_filled(const Model& model, const arma::mat& measurements);

/// Measurements of zero for so many steps, which are missing where the equation has a NaN for them.
arma::mat required_gaps(const Equation& measurement, std::size_t steps);

}  // namespace twofilter::detail
