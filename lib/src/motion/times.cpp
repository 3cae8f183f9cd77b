#include "motion/times.hpp"

#include <algorithm>

namespace twofilter::detail {
namespace {

double or_last(double value) { return std::isnan(value) ? HUGE_VAL : value; }

}  // namespace

std::vector<arma::uword> rows_in_order(const arma::vec& times, const arma::mat& values,
                                       arma::uword components) {
  std::vector<arma::uword> rows;
  for (arma::uword i = 0; i < times.n_elem; ++i) {
    if (!std::isnan(times[i])) rows.push_back(i);
  }
  const auto before = [&](arma::uword a, arma::uword b) {
    if (times[a] != times[b]) return times[a] < times[b];
    return std::ranges::lexicographical_compare(std::span(values.colptr(a), components),
                                                std::span(values.colptr(b), components), {},
                                                or_last, or_last);
  };
  if (!std::ranges::is_sorted(rows, before)) std::ranges::stable_sort(rows, before);
  return rows;
}

bool is_duplicate(double time, std::span<const double> values, double time_before,
                  const double* before) {
  return time == time_before &&
         std::ranges::equal(values, std::span(before, values.size()), {}, or_last, or_last);
}

std::vector<double> grid_times(double first, double last, double every) {
  constexpr double typed_rounding = 1e-9;  // of `every`
  const double slack = std::max(typed_rounding * every,
                                4 * arma::datum::eps * std::max(std::abs(first), std::abs(last)));
  const double start = std::ceil((first - slack) / every);
  std::vector<double> grid;
  for (double time = 0;
       (time = (start + static_cast<double>(grid.size())) * every) <= last + slack;)
    grid.push_back(std::clamp(time, first, last));
  return grid;
}

}  // namespace twofilter::detail
