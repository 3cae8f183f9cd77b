// Takes anything that a stream can print, and gives a string.
#pragma once

#include <locale>
#include <sstream>
#include <string>

namespace twofilter::detail {

/// Joins the parts of an error message, whatever locale the host program has set.
template <class... Parts>
std::string text(const Parts&... parts) {
  std::ostringstream out;
  out.imbue(std::locale::classic());
  out.precision(12);
  (out << ... << parts);
  return out.str();
}

}  // namespace twofilter::detail
