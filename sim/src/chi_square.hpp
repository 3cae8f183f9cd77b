// Quantiles of chi-square, for a probability between 0 and 1 and positive degrees of freedom.
#pragma once

namespace twofilter::detail {

/// The value that a chi-square variable stays below with this probability.
double chi_square_quantile(double probability, double freedom);

}  // namespace twofilter::detail
