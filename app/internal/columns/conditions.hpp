// Which rows of a table belong to a sensor.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace twofilter::app {

/// A column must hold one of these.
struct Condition {
  std::string column;
  std::vector<std::string> texts{};
  std::vector<double> numbers{};

  [[nodiscard]] bool holds(std::string_view cell) const;
  /// The first that it allows, as it would stand in a cell.
  [[nodiscard]] std::string example() const;
  bool operator==(const Condition&) const = default;
};

/// So many of a row's values, from the `first` on, count only if all its conditions hold.
struct Source {
  std::vector<Condition> conditions;
  std::size_t first;
  std::size_t count;
  /// Where the `when` stands in the model's file.
  std::string place{};
};

/// The rows that belong to no sensor.
struct Unmatched {
  std::size_t count = 0;
  /// Where the first is, and what it holds.
  std::string first{};

  [[nodiscard]] std::string note() const;
};

}  // namespace twofilter::app
