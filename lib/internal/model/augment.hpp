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

/// Of a checked model, for so many of its steps, which are at least 2.
Model first_steps(const Model& model, std::size_t steps);

}  // namespace twofilter::detail
