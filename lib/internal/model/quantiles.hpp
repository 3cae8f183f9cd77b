// Quantiles, for a probability between 0 and 1 and positive degrees of freedom.
#pragma once

#include <cstddef>

namespace twofilter::detail {

/// That a chi-square variable stays below this value.
double chi_square_probability(double value, double freedom);

/// The value that a chi-square variable stays below with this probability.
double chi_square_quantile(double probability, double freedom);

/// The size that Student's t stays within with this probability.
double student_limit(double probability, std::size_t freedom);

}  // namespace twofilter::detail
