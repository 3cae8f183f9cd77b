// Gives results their memory. One that cannot have it is refused by name, with a std::bad_alloc.
#pragma once

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// Sizes the estimates, in the memory that they have if that fits.
void prepare(Estimates& estimates, arma::uword states, arma::uword steps, bool covariance);

/// Likewise so many square matrices, which the option `name` asks for.
void prepare(arma::cube& matrices, arma::uword size, arma::uword count, const char* name);

}  // namespace twofilter::detail
