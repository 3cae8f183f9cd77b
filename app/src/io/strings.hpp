// Helpers for ASCII text that do not depend on the locale.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

namespace twofilter::app {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c; }
inline bool is_letter(char c) { return to_lower(c) >= 'a' && to_lower(c) <= 'z'; }

inline std::string to_lower(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = to_lower(c);
  return result;
}

inline bool equal_but_for_case(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](char x, char y) { return to_lower(x) == to_lower(y); });
}

/// The words of a name in lower case: "gpsTime_ms" has "gps", "time" and "ms".
inline std::vector<std::string> words_of(std::string_view name) {
  std::vector<std::string> words;
  char before = ' ';
  for (const char c : name) {
    const bool in_word = is_letter(before) || is_digit(before);
    const bool hump = c != to_lower(c) && before >= 'a' && before <= 'z';
    before = c;
    if (!is_letter(c) && !is_digit(c)) continue;
    if (!in_word || hump) words.emplace_back();
    words.back() += to_lower(c);
  }
  return words;
}

/// Without blanks at either end, no-break spaces included.
inline std::string_view trimmed(std::string_view text) {
  const auto visible = [](char c) { return c > ' ' && c < '\x7F'; };
  if (text.empty() || (visible(text.front()) && visible(text.back()))) return text;
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view blank : {" ", "\t", "\r", "\n", "\u00A0", "\u200B", "\uFEFF"}) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

}  // namespace twofilter::app
