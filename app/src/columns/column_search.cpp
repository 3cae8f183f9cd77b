#include "columns/column_search.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// A name without its spelling and its units: "Latitude (deg)" is "latitude".
std::string bare(std::string_view name) {
  std::vector<std::string> words = words_of(name.substr(0, name.find_first_of("([", 1)));
  const Names units{
      "deg", "degrees", "dd",      "decimal", "wgs84",   "m",    "metres", "meters", "km",
      "ft",  "feet",    "s",       "sec",     "seconds", "ms",   "msec",   "millis", "us",
      "ns",  "min",     "minutes", "hours",   "days",    "utc",  "gmt",    "msl",    "kn",
      "kt",  "kts",     "knots",   "kmh",     "kph",     "kmph", "h",      "mph",    "mps"};
  while (words.size() > 1 && std::ranges::find(units, words.back()) != units.end())
    words.pop_back();
  std::string result;
  for (const std::string& word : words) result += word;
  return result;
}

}  // namespace

ColumnSearch::ColumnSearch(const Header& header, const Sample& sample)
    : header_(header), sample_(sample) {
  std::ranges::transform(header, std::back_inserter(bare_), bare);
  std::ranges::transform(header, std::back_inserter(words_), words_of);
}

std::optional<std::size_t> ColumnSearch::usual(Names names, std::string_view flag) const {
  for (const std::string_view name : names) {
    if (const auto found = only(where([&](std::size_t i) { return bare_[i] == name; }), flag))
      return found;
  }
  return {};
}

std::optional<std::size_t> ColumnSearch::only(const Columns& columns, std::string_view flag) const {
  if (columns.size() < 2) return columns.empty() ? std::nullopt : std::optional(columns[0]);
  throw InputError(fmt::format("both {} and {} could be meant; choose with {}",
                               in_quotes(header_[columns[0]]), in_quotes(header_[columns[1]]),
                               flag));
}

std::size_t ColumnSearch::named(const std::string& name) const {
  if (const auto column = find_column(header_, name)) return *column;
  throw InputError(
      fmt::format("there is no column {}; {}", in_quotes(name), list_columns(header_)));
}

void ColumnSearch::add(const std::vector<std::string>& names, Columns& to) const {
  for (const std::string& name : names) to.push_back(named(name));
}

std::optional<std::size_t> ColumnSearch::given_or_usual(const std::string& given, Names names,
                                                        std::string_view flag) const {
  if (given == "none" && !find_column(header_, given)) return {};
  return given.empty() ? usual(names, flag) : named(given);
}

bool ColumnSearch::has_word(std::size_t column, Names any) const {
  return std::ranges::find_first_of(words_[column], any) != words_[column].end();
}

std::vector<std::string_view> ColumnSearch::cells(std::size_t column, bool with_digits) const {
  constexpr std::size_t enough = 200;
  std::vector<std::string_view> found;
  for (const HeldRow& row : sample_) {
    const std::string_view cell = row.cells[column];
    if (is_missing(cell) || (with_digits && std::ranges::none_of(cell, is_digit))) continue;
    found.push_back(cell);
    if (found.size() == enough) break;
  }
  return found;
}

bool ColumnSearch::mostly(std::size_t column, const std::function<bool(std::string_view)>& test,
                          bool with_digits) const {
  const std::vector<std::string_view> found = cells(column, with_digits);
  return 2 * std::ranges::count_if(found, test) > std::ssize(found);
}

void ColumnSearch::prefer_varying(Columns& columns) const {
  prefer(columns, [&](std::size_t i) {
    const std::vector<std::string_view> found = cells(i);
    return std::ranges::adjacent_find(found, std::not_equal_to()) != found.end();
  });
}

}  // namespace twofilter::app
