// What the steps of a track share. Values must not be NaN.
#pragma once

#include <algorithm>
#include <vector>

namespace twofilter::detail {

/// The value that this share of the others lies below, rounded down; 0 if there are none.
inline double quantile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto place =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, place);
  return *place;
}

/// A reading further than 5 deviations from the track is an outlier.
inline constexpr double outlier_square = 25;

}  // namespace twofilter::detail
