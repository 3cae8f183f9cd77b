// The times of a track's rows: their order, their duplicates, and a regular grid between them.
// Values have one column to a row, and NaN for what is missing.
#pragma once

#include <armadillo>
#include <span>
#include <vector>

namespace twofilter::detail {

/// The rows that have a time, in order of it. Within one time they go by their first `components`
/// values, so that duplicates meet and the order of the rows does not matter.
std::vector<arma::uword> rows_in_order(const arma::vec& times, const arma::mat& values,
                                       arma::uword components);

/// Whether a row has the time and the values of the one before it. A NaN equals a NaN.
bool is_duplicate(double time, std::span<const double> values, double time_before,
                  const double* before);

/// The multiples of `every` from `first` to `last`. One that misses an end by no more than rounding
/// is put on it. The caller has seen to it that they are not too many.
std::vector<double> grid_times(double first, double last, double every);

}  // namespace twofilter::detail
