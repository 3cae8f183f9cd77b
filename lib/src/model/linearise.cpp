#include "model/linearise.hpp"

#include <algorithm>
#include <numbers>

#include "small/cholesky.hpp"
#include "small/products.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

using Values = small::Storage<double>;
using Factor = small::Lower<double, int>;

double output_difference(const VectorFunction& function, int i, double a, double b) {
  const bool wraps = function.angles != nullptr && (*function.angles)[i];
  return wraps ? std::remainder(a - b, 2 * std::numbers::pi) : a - b;
}

double usual_step(double at) { return 1e-5 + 1e-8 * std::abs(at); }

/// A direction without spread gets a little, so that the slope along it is the derivative.
Factor spread_of(const small::Dense& covariance, const double* mean, int n) {
  constexpr double least_share = 1e-10;
  auto lower = small::block<Factor>(covariance, 0, 0, n, n);
  for (int i = 0; i < n; ++i) {
    const double unresolved = 1e-10 * mean[i];
    if (lower(i, i) <= unresolved * unresolved) lower(i, i) = std::pow(usual_step(mean[i]), 2);
    lower(i, i) *= 1 + least_share;
  }
  return small::cholesky(lower).factor;
}

/// Over so many leading rows.
void add_column_squares(const small::Dense& matrix, int rows, double* sums) {
  for (int i = 0; i < rows; ++i) {
    for (int j = 0; j < matrix.columns(); ++j) sums[j] += matrix(i, j) * matrix(i, j);
  }
}

}  // namespace

small::Dense central_differences(const VectorFunction& function, const double* at) {
  // A state as small as a drag coefficient needs a step of its own size, for the outputs that
  // show such a step above their rounding.
  constexpr double share_of_small = 1e-3;
  constexpr double least_step = 1e-10;
  constexpr double visible = 1e-9;
  small::Dense slope(function.outputs, function.inputs);
  Values point(at, at + function.inputs);
  Values above(function.outputs);
  Values below(function.outputs);
  for (int j = 0; j < function.inputs; ++j) {
    const auto put_column = [&](double step, double least_change) {
      const double top = point[j] = at[j] + step;
      function.evaluate(point.data(), above.data());
      const double bottom = point[j] = at[j] - (top - at[j]);
      function.evaluate(point.data(), below.data());
      point[j] = at[j];
      for (int i = 0; i < function.outputs; ++i) {
        const double change = output_difference(function, i, above[i], below[i]);
        if (std::abs(change) > least_change * std::abs(above[i]))
          slope(i, j) = change / (top - bottom);
      }
    };
    put_column(usual_step(at[j]), 0);
    const double own_step = std::max(share_of_small * std::abs(at[j]), least_step);
    if (at[j] != 0 && own_step < usual_step(at[j])) put_column(own_step, visible);
  }
  return slope;
}

SigmaFit sigma_point_regression(const VectorFunction& function, const double* mean,
                                const small::Dense& covariance) {
  const int n = function.inputs;
  const int m = function.outputs;
  const double square = std::max(n, 3);  // of the points' distance, in deviations
  const Factor factor = spread_of(covariance, mean, n);
  SigmaFit result{Values(m), {m, n}, {m, n + 1}};
  function.evaluate(mean, result.value.data());

  Values point(n);
  Values output(m);
  Values shift(m);
  for (int j = 0; j < n; ++j) {
    for (const double side : {-1, 1}) {
      for (int i = 0; i < n; ++i)
        point[i] = mean[i] + (i < j ? 0 : side * std::sqrt(square) * factor(i, j));
      function.evaluate(point.data(), output.data());
      for (int i = 0; i < m; ++i) {
        const double half = output_difference(function, i, output[i], result.value[i]) / 2;
        result.slope(i, j) += side * half / std::sqrt(square);
        result.misses(i, j) += half;
        shift[i] += half / square;
      }
    }
  }
  for (int i = 0; i < m; ++i) {
    result.value[i] += shift[i];
    for (int j = 0; j < n; ++j)
      result.misses(i, j) = (result.misses(i, j) - shift[i]) / std::sqrt(square);
    result.misses(i, n) = shift[i] * std::sqrt(1 - n / square);
  }
  result.slope = result.slope * solve(factor, small::identity<Factor>(n));
  return result;
}

small::Dense curvature_across(const VectorFunction& function, const About& about,
                              std::span<const int> bending, double* variances) {
  constexpr double rounding = 1e-14;
  const auto count = static_cast<int>(bending.size());
  const int m = function.outputs;
  Factor spread(count, count);
  for_each_entry(spread,
                 [&](int i, int j) { spread(i, j) = (*about.spread)(bending[i], bending[j]); });
  const Factor factor = small::cholesky(spread).factor;

  Values point(about.state, about.state + function.inputs);
  Values centre(m);
  small::Dense ahead(count + 1, m);  // the change along each column, and a row to work in
  const auto put_change = [&](int row, int j, int k, double share) {
    for (int i = 0; i < count; ++i) {
      point[bending[i]] =
          about.state[bending[i]] + (i < j ? 0 : factor(i, j)) + (i < k ? 0 : share * factor(i, k));
    }
    function.evaluate(point.data(), &ahead(row, 0));
    for (int i = 0; i < m; ++i)
      ahead(row, i) = output_difference(function, i, ahead(row, i), centre[i]);
  };
  small::Dense terms(m, count * (count + 1) / 2);
  const auto put_column = [&](int column, int j, int k) {
    for (int i = 0; i < m; ++i) {
      const double term = k == j ? (ahead(count, i) + ahead(j, i)) / std::numbers::sqrt2
                                 : ahead(count, i) - ahead(j, i) - ahead(k, i);
      terms(i, column) = std::abs(term) > rounding * std::abs(centre[i]) ? term : 0;
    }
  };
  const auto put_terms = [&] {
    function.evaluate(about.state, centre.data());
    for (int j = 0, column = 0; j < count; ++j) {
      put_change(j, j, j, 0);
      for (int k = 0; k <= j; ++k, ++column) {
        put_change(count, j, k, k == j ? -2 : 1);
        put_column(column, j, k);
      }
    }
  };
  if (count > 0 && !succeeds(put_terms))
    for_each_entry(terms, [&](int i, int j) { terms(i, j) = HUGE_VAL; });
  if (variances != nullptr) add_column_squares(ahead, count, variances);
  return terms;
}

}  // namespace twofilter::detail
