#include "chi_square.hpp"

#include <cmath>

namespace twofilter::detail {
namespace {

/// The regularised lower incomplete gamma function, by its series, which has no cancellation.
double gamma_probability(double shape, double x) {
  double sum = 0;
  double term = 1 / shape;
  for (int k = 1; term > 1e-17 * sum; ++k) {
    sum += term;
    term *= x / (shape + k);
  }
  int sign = 0;  // std::lgamma keeps its sign in a global
  return sum * std::exp(shape * std::log(x) - x - lgamma_r(shape, &sign));
}

}  // namespace

double chi_square_quantile(double probability, double freedom) {
  double low = 0;
  double high = freedom + 12 * std::sqrt(2 * freedom) + 40;
  for (int i = 0; i < 100 && high - low > 1e-13 * high; ++i) {
    const double middle = (low + high) / 2;
    (gamma_probability(freedom / 2, middle / 2) < probability ? low : high) = middle;
  }
  return (low + high) / 2;
}

}  // namespace twofilter::detail
