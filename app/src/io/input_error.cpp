#include "io/input_error.hpp"

#include <fmt/format.h>

namespace twofilter::app {

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string result = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    const bool continues_character = (byte & 0xC0U) == 0x80U;
    if (result.size() > longest && (!continues_character || result.size() > 2 * longest)) {
      return result + "...\"";
    }
    result += byte < ' ' || byte == 0x7F ? '?' : c;
  }
  return result + '"';
}

std::string at_line(std::string_view file, std::size_t line) {
  return fmt::format("{}, line {}", file, line);
}

}  // namespace twofilter::app
