// Takes an enumeration that counts from 0 and has a `name`, and gives the choices of a key or flag.
#pragma once

#include <string_view>
#include <vector>

namespace twofilter::app {

/// The names of an enumeration's values, in order.
template <class Enum>
std::vector<std::string_view> names_up_to(Enum last) {
  std::vector<std::string_view> names;
  for (int i = 0; i <= static_cast<int>(last); ++i) names.push_back(name(static_cast<Enum>(i)));
  return names;
}

}  // namespace twofilter::app
