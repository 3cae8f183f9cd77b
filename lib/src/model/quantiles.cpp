#include "model/quantiles.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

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

/// That |t| stays below sqrt(freedom) tan(angle). The series is finite for whole degrees of
/// freedom.
double student_probability(double angle, std::size_t freedom) {
  const bool is_odd = freedom % 2 == 1;
  const double cosine = std::cos(angle);
  double sum = 0;
  double term = is_odd ? cosine : 1;
  for (std::size_t k = is_odd ? 3 : 2; k <= freedom; k += 2) {
    sum += term;
    term *= cosine * cosine * static_cast<double>(k - 1) / static_cast<double>(k);
  }
  return is_odd ? (angle + std::sin(angle) * sum) * 2 / std::numbers::pi : std::sin(angle) * sum;
}

/// Where a rising function reaches the probability, between 0 and `high`.
template <class Function>
double bisected(Function function, double probability, double high) {
  double low = 0;
  for (int i = 0; i < 100 && high - low > 1e-13 * high; ++i) {
    const double middle = (low + high) / 2;
    (function(middle) < probability ? low : high) = middle;
  }
  return (low + high) / 2;
}

/// Beyond this the series would only add up to 1, and then overflow.
double far_chi_square(double freedom) { return freedom + 12 * std::sqrt(2 * freedom) + 40; }

}  // namespace

double chi_square_probability(double value, double freedom) {
  if (value >= far_chi_square(freedom)) return 1;
  return value > 0 ? std::min(gamma_probability(freedom / 2, value / 2), 1.0) : 0;
}

double chi_square_quantile(double probability, double freedom) {
  return bisected([&](double x) { return gamma_probability(freedom / 2, x / 2); }, probability,
                  far_chi_square(freedom));
}

double student_limit(double probability, std::size_t freedom) {
  freedom = std::min<std::size_t>(freedom, 5000);  // more would change it by under 1 part in 4,000
  const auto within = [&](double angle) { return student_probability(angle, freedom); };
  return std::sqrt(freedom) * std::tan(bisected(within, probability, std::numbers::pi / 2));
}

}  // namespace twofilter::detail
