#include "tables/numbers.hpp"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

/// With a typographic minus and no-break spaces as their plain kinds.
std::string with_plain_signs(std::string_view cell) {
  using Sign = std::pair<std::string_view, char>;
  constexpr std::array signs{Sign{"\u2212", '-'}, Sign{"\u00A0", ' '}, Sign{"\u202F", ' '}};
  std::string text;
  while (!cell.empty()) {
    const auto* sign =
        std::ranges::find_if(signs, [&](const Sign& each) { return cell.starts_with(each.first); });
    text += sign != signs.end() ? sign->second : cell[0];
    cell.remove_prefix(sign != signs.end() ? sign->first.size() : 1);
  }
  return text;
}

/// Whether these are digits in groups of three, such as 12,345,678.
bool is_grouped(std::string_view whole, char grouping) {
  if (whole.starts_with('-') || whole.starts_with('+')) whole.remove_prefix(1);
  if (whole.size() < 5 || whole.size() % 4 == 0 || whole.front() == '0') return false;
  for (std::size_t i = 0; i < whole.size(); ++i) {
    if ((whole.size() - i) % 4 == 0 ? whole[i] != grouping : !is_digit(whole[i])) return false;
  }
  return true;
}

/// The number that `text` is if `mark` is its decimal mark.
std::optional<double> number_with(std::string text, char mark) {
  const std::string whole = text.substr(0, text.find(mark));
  for (const char grouping : {mark == '.' ? ',' : '.', ' ', '\''}) {
    if (!is_grouped(whole, grouping)) continue;
    const auto end = text.begin() + std::ssize(whole);
    text.erase(std::remove(text.begin(), end, grouping), end);
  }
  if (mark == ',' && text.find('.') != std::string::npos) return {};
  std::ranges::replace(text, mark, '.');
  return plain_number(text);
}

std::string cell_at(const Rows& table, std::size_t column) {
  return fmt::format("{}: {}", table.place(column), in_quotes(table.cell(column)));
}

}  // namespace

std::optional<double> plain_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = fast_float::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return {};
  return value;
}

std::optional<double> number_with_either_mark(std::string_view text, DecimalMark likely) {
  if (likely != DecimalMark::comma) {
    if (const auto plain = plain_number(text)) return plain;
  }
  const std::string normal = with_plain_signs(text);
  const auto first = number_with(normal, likely == DecimalMark::point ? '.' : ',');
  return first ? first : number_with(normal, likely == DecimalMark::point ? ',' : '.');
}

std::pair<std::string_view, std::string_view> without_unit(std::string_view cell) {
  constexpr std::array units{
      "m",   "km", "cm",  "mm", "um",    "\u00B5m", "\u03BCm", "metres", "meters", "ft",   "feet",
      "'",   "yd", "mi",  "nm", "px",    "\u00B0",  "deg",     "rad",    "m/s",    "km/h", "kph",
      "mph", "kt", "kts", "kn", "knots", "ft/s",    "s",       "sec",    "ms",     "min",  "h"};
  const std::size_t end = cell.find_last_of("0123456789") + 1;
  const std::string_view unit = trimmed(cell.substr(end));
  if (end > 0 &&
      std::ranges::any_of(units, [&](const char* each) { return equal_but_for_case(unit, each); }))
    return {cell.substr(0, end), unit};
  return {cell, {}};
}

bool is_missing(std::string_view cell) {
  constexpr std::array words{"", "na", "n/a", "#n/a", "nan", "-nan", "nat", "null", "none"};
  return std::ranges::any_of(words,
                             [&](const char* word) { return equal_but_for_case(cell, word); });
}

std::optional<double> NumberReader::try_read(std::size_t column, std::string_view part) {
  if (const auto value = plain_number(part)) {
    if (mark_ == DecimalMark::point || part.find('.') == std::string_view::npos) return value;
  } else if (is_missing(part)) {
    return std::numeric_limits<double>::quiet_NaN();
  }
  return read_unusual(column, part);
}

double NumberReader::read(std::size_t column) {
  if (const auto value = try_read(column)) return *value;
  std::string text(table_.cell(column));
  const bool other_mark = number_with(text, '.') || number_with(text, ',');
  throw InputError(fmt::format(
      "{} {}", cell_at(table_, column),
      other_mark ? fmt::format("is no number where the decimal mark is a {}; see --decimal",
                               mark_ == DecimalMark::point ? "point" : "comma")
                 : "is not a finite number; leave a missing value empty"));
}

std::optional<double> NumberReader::read_unusual(std::size_t column, std::string_view part) {
  const std::string text = with_plain_signs(part);
  const auto with_point = mark_ == DecimalMark::comma ? std::nullopt : number_with(text, '.');
  const auto with_comma = mark_ == DecimalMark::point ? std::nullopt : number_with(text, ',');
  if (!with_point && !with_comma) return {};
  if (!with_point || !with_comma) {
    settle(with_point ? DecimalMark::point : DecimalMark::comma, column);
    return with_point ? with_point : with_comma;
  }
  if (*with_point == *with_comma) return with_point;
  const bool has_comma = text.find(',') != std::string::npos;  // read 1,234 and 1.234 as fractions
  doubt(has_comma ? DecimalMark::comma : DecimalMark::point, column);
  return has_comma ? with_comma : with_point;
}

void NumberReader::settle(DecimalMark mark, std::size_t column) {
  const std::string& misread = mark == DecimalMark::point ? assumed_comma_ : assumed_point_;
  if (!misread.empty()) {
    throw InputError(fmt::format("{} and {} differ in their decimal marks; choose with --decimal",
                                 misread, cell_at(table_, column)));
  }
  mark_ = mark;
}

void NumberReader::doubt(DecimalMark assumed, std::size_t column) {
  std::string& first = assumed == DecimalMark::point ? assumed_point_ : assumed_comma_;
  if (first.empty()) first = cell_at(table_, column);
}

DecimalMark NumberReader::likely_mark() const {
  if (mark_ != DecimalMark::detect) return mark_;
  return table_.has_free_commas() ? DecimalMark::detect : DecimalMark::point;
}

void NumberReader::check_settled() const {
  if (mark_ != DecimalMark::detect || assumed_comma_.empty()) return;
  if (table_.has_free_commas() && assumed_point_.empty()) return;  // why semicolons are used
  throw InputError(fmt::format(
      "{} may have a decimal comma or a thousands separator; choose with --decimal comma or "
      "--decimal point",
      assumed_comma_));
}

}  // namespace twofilter::app
