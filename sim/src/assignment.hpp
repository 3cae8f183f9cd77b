// The cheapest assignment, where most pairs are ruled out.
#pragma once

#include <optional>
#include <vector>

namespace twofilter::detail {

struct Option {
  std::size_t column;
  double cost;
};

/// For each row, one of its options or none, so that no column is taken twice and the sum of the
/// costs is least. No cost is negative, and none costs `unassigned`.
std::vector<std::optional<std::size_t>> assign(std::vector<std::vector<Option>> rows,
                                               std::size_t columns, double unassigned);

}  // namespace twofilter::detail
