// The inputs of a motion: each holds from its time until the next that is given.
#pragma once

#include <optional>
#include <span>

#include "small/armadillo.hpp"

namespace twofilter::detail {

using Numbers = small::Storage<double>;

/// Throws DataError unless they are `count`, and none is infinite.
void check_inputs(std::size_t count, const arma::mat& inputs, std::optional<std::size_t> step);

/// Takes those that were held up to a time, which may be empty, to those that hold from then on.
void hold_inputs(Numbers& held, std::span<const double> given);

/// Those on the way into a step. Until there have been any, the step's own serve.
Numbers inputs_into(const Numbers& held, std::span<const double> given);

inline const double* data_or_null(const Numbers& inputs) {
  return inputs.empty() ? nullptr : inputs.data();
}

/// The same as `inputs_into` for each step of a track. Throws DataError.
arma::mat inputs_into_steps(std::size_t count, const arma::mat& given, arma::uword steps);

}  // namespace twofilter::detail
