#include "columns/conditions.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

bool Condition::holds(std::string_view cell) const {
  if (std::ranges::count(texts, trimmed(cell)) > 0) return true;
  const auto number = numbers.empty() ? std::nullopt : number_with_either_mark(cell);
  return number && std::ranges::count(numbers, *number) > 0;
}

std::string Condition::example() const {
  return texts.empty() ? fmt::format("{}", numbers.at(0)) : texts[0];
}

std::string Unmatched::note() const {
  return fmt::format(
      "rows that match no sensor's `when`, and so count as `no-fix`: {}; the first is {}", count,
      first);
}

}  // namespace twofilter::app
