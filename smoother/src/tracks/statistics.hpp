// What the steps of a track share. Values must not be NaN.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

namespace twofilter::detail {

/// For each of the rising shares, the value that so many of the others lie below, rounded down; 0
/// if there are none.
template <std::size_t Count>
std::array<double, Count> quantiles(std::vector<double> values,
                                    const std::array<double, Count>& shares) {
  std::array<double, Count> found{};
  auto end = values.end();
  for (std::size_t i = Count; i-- > 0 && !values.empty();) {
    const auto place = values.begin() + static_cast<std::ptrdiff_t>(
                                            shares.at(i) * static_cast<double>(values.size() - 1));
    std::nth_element(values.begin(), place, end);
    found.at(i) = *place;
    end = place + 1;
  }
  return found;
}

inline double quantile(std::vector<double> values, double share) {
  return quantiles(std::move(values), std::array{share})[0];
}

/// Takes a sample of so many values that is large enough for a quantile.
inline std::size_t stride_for(std::size_t count) {
  constexpr std::size_t sample = 4000;
  return 1 + count / sample;
}

}  // namespace twofilter::detail
