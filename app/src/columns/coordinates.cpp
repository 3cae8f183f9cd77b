#include "columns/coordinates.hpp"

#include <cmath>
#include <span>

#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// Removes what stands between degrees, minutes and seconds, or after them.
void skip_marks(std::string_view& text) {
  constexpr std::array marks{"\u00B0", "\u00BA", "\u02DA", "\u2032", "\u2033", "\u2019",
                             "\u201D", "\u00A0", "deg",    "'",      "\"",     " ",
                             ":",      "-",      "d",      "m",      "s"};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view mark : marks) {
      if (text.starts_with(mark)) text.remove_prefix(mark.size());
    }
  }
}

/// Removes a letter from either end. The s of 48d07m02s is none.
char take_hemisphere(std::string_view& text) {
  if (text.size() < 2) return 0;
  if (const char first = hemisphere_of(text.substr(0, 1))) {
    text = trimmed(text.substr(1));
    return first;
  }
  const char last = hemisphere_of(text.substr(text.size() - 1));
  if (last == 0 || (text.ends_with('s') && text.find('m') != std::string_view::npos)) return 0;
  text = trimmed(text.substr(0, text.size() - 1));
  return last;
}

CoordinateParts split_at(std::string_view text, std::string_view separator) {
  CoordinateParts result;
  for (; !text.empty(); ++result.count) {
    const std::string_view part = text.substr(0, text.find(separator));
    if (result.count == result.parts.size() || !parse_degrees(trimmed(part))) return {};
    result.parts.at(result.count) = trimmed(part);
    text = trimmed(text.substr(std::min(text.size(), part.size() + separator.size())));
  }
  return result.count >= 2 ? result : CoordinateParts();
}

CoordinateParts split_at_letters(std::string_view text) {
  const std::size_t first = text.find_first_of("NSEW");
  const std::size_t second = text.find_first_of("NSEW", first + 1);
  if (first == std::string_view::npos || second == std::string_view::npos) return {};
  const std::size_t cut = first == 0 ? second : first + 1;
  CoordinateParts result{{text.substr(0, cut), text.substr(cut)}, 2};
  for (std::string_view& part : std::span(result.parts).first(2)) {
    part = part.substr(0, part.find_last_not_of(" ,;/") + 1);
    part.remove_prefix(std::min(part.find_first_not_of(" ,;/"), part.size()));
    if (!parse_degrees(part)) return {};
  }
  return result;
}

}  // namespace

char hemisphere_of(std::string_view cell) {
  for (const std::string_view word : {"North", "South", "East", "West"}) {
    if (equal_but_for_case(cell, word) || equal_but_for_case(cell, word.substr(0, 1)))
      return word[0];
  }
  return 0;
}

std::optional<Degrees> parse_degrees(std::string_view text) {
  if (const auto plain =
          text.find_first_of("eE") != std::string_view::npos ? plain_number(text) : std::nullopt)
    return Degrees{*plain};
  Degrees result{0, take_hemisphere(text)};
  // Some accounting programs put the sign last.
  const bool ends_with_minus = text.ends_with('-') && text.find('-') + 1 == text.size();
  const bool is_negative = text.starts_with('-') || text.starts_with("\u2212");
  if (is_negative || text.starts_with('+')) text.remove_prefix(text.starts_with("\u2212") ? 3 : 1);
  bool is_whole = true;
  for (const double parts : {1.0, 60.0, 3600.0}) {
    const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789.,"));
    const auto number = is_whole ? number_with_either_mark(digits) : std::nullopt;
    if (!number || (parts > 1 && *number > 60)) return {};
    result.value += (is_negative || ends_with_minus ? -1 : 1) * *number / parts;
    is_whole = digits.find_first_of(".,") == std::string_view::npos;
    text.remove_prefix(digits.size());
    result.may_be_packed =
        parts == 1 && text.empty() && unpacked_degrees(*number) &&
        (*number >= 100 || std::min(digits.find_first_of(".,"), digits.size()) >= 4);
    skip_marks(text);
    if (text.empty()) return result;
  }
  return {};
}

std::optional<double> unpacked_degrees(double packed) {
  const double minutes = std::fmod(packed, 100);
  if (std::abs(minutes) > 60) return {};
  return (packed - minutes) / 100 + minutes / 60;
}

CoordinateParts split_coordinates(std::string_view cell) {
  const std::size_t open = cell.find_first_of("([");
  const bool is_point = open != std::string_view::npos &&
                        to_lower(cell.substr(0, open)).find("point") != std::string::npos;
  if ((open == 0 || is_point) && (cell.ends_with(')') || cell.ends_with(']')))
    cell = trimmed(cell.substr(open + 1, cell.size() - open - 2));
  CoordinateParts result = split_at_letters(cell);
  // Two whole numbers are more likely one with a decimal comma, or degrees and minutes.
  const bool has_fractions = open != std::string_view::npos ||
                             cell.find('.') != std::string_view::npos ||
                             std::ranges::count(cell, ',') > 1;
  for (const std::string_view separator : {";", "|", "/", ", ", ",", " "}) {
    if (result.count == 0 && has_fractions) result = split_at(cell, separator);
  }
  result.is_point = is_point;
  return result;
}

}  // namespace twofilter::app
