// Models with more states than they were given.
#pragma once

#include "twofilter/model.hpp"

namespace twofilter::detail {

/// These values, constant or per step as `pattern` is.
Matrices like(const Matrices& pattern, arma::cube values);

/// The equation with zero rows and columns added to its matrix, and no noise or offset in them.
Equation padded(const Equation& equation, arma::uword more_rows, arma::uword more_columns);

/// The model with `count` more states at the end, which are zero throughout.
Model with_idle_states(const Model& model, arma::uword count);

}  // namespace twofilter::detail
