// Takes text from a user, and gives text for a page or a map file.
#pragma once

#include <string>
#include <string_view>

namespace twofilter::app {

/// A user's text, safe to stand in XML or HTML.
inline std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char c : text) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += "&#" + std::to_string(c) + ';';
    } else {
      result += c >= 0 && c < ' ' ? ' ' : c;  // XML has no control characters
    }
  }
  return result;
}

}  // namespace twofilter::app
