#include "io/markup.hpp"

#include <array>
#include <bit>

namespace twofilter::app {
namespace {

/// Of the character that starts the text, or 0 if XML cannot have it.
std::size_t xml_character_length(std::string_view text) {
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if (std::countl_one(next) != 1) return 0;
    code = (code << 6U) | (next & 0x3FU);
  }
  const bool is_character =
      code < 0xD800 || (code >= 0xE000 && code < 0xFFFE) || (code >= 0x10000 && code < 0x110000);
  return is_character && code >= least.at(length) ? length : 0;
}

}  // namespace

std::string with_xml_characters(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = xml_character_length(text);
    const auto c = static_cast<unsigned char>(text[0]);
    if (c < ' ' && c != '\t' && c != '\n' && c != '\r') {
      result += ' ';
    } else {
      result += length > 0 ? text.substr(0, length) : "\uFFFD";
    }
    text.remove_prefix(length > 0 ? length : 1);
  }
  return result;
}

std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char c : with_xml_characters(text)) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += "&#" + std::to_string(c) + ';';
    } else {
      result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
    }
  }
  return result;
}

}  // namespace twofilter::app
