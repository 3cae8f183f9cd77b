#include "columns/column_search.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

constexpr int usual_weight = 3000;

/// Also of one that is all in one case, such as "GPSALTITUDE".
std::vector<std::string> words_of_name(std::string_view name) {
  std::vector<std::string> words = words_of(name);
  for (std::size_t i = words.size(); i-- > 0;) {
    for (const std::string_view ending : {"latitude", "longitude", "altitude", "speed", "course",
                                          "accuracy", "horizontal", "vertical"}) {
      if (words[i].size() <= ending.size() || !words[i].ends_with(ending)) continue;
      words[i].erase(words[i].size() - ending.size());
      words.emplace(words.begin() + static_cast<std::ptrdiff_t>(i) + 1, ending);
    }
  }
  return words;
}

std::vector<std::string> without_units(std::string_view name) {
  std::vector<std::string> words = words_of_name(name.substr(0, name.find_first_of("([", 1)));
  const Names units{
      "deg", "degrees", "dd",      "decimal", "wgs84",   "m",    "metres", "meters", "km",
      "ft",  "feet",    "s",       "sec",     "seconds", "ms",   "msec",   "millis", "us",
      "ns",  "min",     "minutes", "hours",   "days",    "utc",  "gmt",    "msl",    "kn",
      "kt",  "kts",     "knots",   "kmh",     "kph",     "kmph", "h",      "mph",    "mps"};
  while (words.size() > 1 && std::ranges::find(units, words.back()) != units.end())
    words.pop_back();
  return words;
}

}  // namespace

ColumnSearch::ColumnSearch(const Header& header, const Sample& sample)
    : header_(header), sample_(sample) {
  std::ranges::transform(header, std::back_inserter(stems_), without_units);
  for (const auto& stem : stems_) bare_.push_back(fmt::format("{}", fmt::join(stem, "")));
  std::ranges::transform(header, std::back_inserter(words_), words_of_name);
}

int ColumnSearch::weight_of(std::size_t column, const Role& role,
                            std::optional<std::size_t> fellow) const {
  constexpr int fellow_weight = 2000;
  constexpr int word_weight = 1000;
  constexpr int for_varying = 200;
  constexpr int for_own = 100;
  const auto rank_of = [&](std::string_view name) {
    const auto found = std::ranges::find(role.usual, name);
    return found != role.usual.end() ? std::optional(static_cast<int>(found - role.usual.begin()))
                                     : std::nullopt;
  };
  const auto has_any = [&](const std::vector<std::string_view>& any) {
    return std::ranges::find_first_of(words_[column], any) != words_[column].end();
  };
  const auto is_ruled_out = [&] {
    return role.rules_out != nullptr && role.rules_out(*this, column);
  };
  if (const auto rank = rank_of(bare_[column])) return is_ruled_out() ? 0 : usual_weight - *rank;
  std::string rest;
  for (const std::string& word : stems_[column])
    rest += fellow && std::ranges::count(stems_[*fellow], word) > 0 ? "" : word;
  const std::optional<int> rank = rank_of(rest);
  if (!rank && (!has_any(role.words) || has_any(role.unless))) return 0;
  const auto is_number = [](std::string_view cell) {
    return number_with_either_mark(without_unit(cell).first).has_value();
  };
  if (!(role.fits != nullptr ? role.fits(*this, column) : mostly(column, is_number, false)) ||
      is_ruled_out())
    return 0;
  return (rank ? fellow_weight - *rank : word_weight) + (varies(column) ? for_varying : 0) +
         (has_word(column, {"home", "ref", "true", "truth", "target", "dest"}) ? 0 : for_own);
}

std::vector<Candidate> ColumnSearch::weighed(const Role& role,
                                             std::optional<std::size_t> fellow) const {
  std::vector<Candidate> found;
  for (std::size_t i = 0; i < header_.size(); ++i) {
    if (const int weight = i == fellow ? 0 : weight_of(i, role, fellow); weight > 0)
      found.push_back({i, weight, weight > usual_weight - std::ssize(role.usual)});
  }
  std::ranges::stable_sort(found, std::greater(), &Candidate::weight);
  return found;
}

std::optional<std::size_t> ColumnSearch::best(const std::vector<Candidate>& found,
                                              std::string_view flag) const {
  Columns first;
  for (const Candidate& each : found) {
    if (each.weight == found[0].weight) first.push_back(each.column);
  }
  return only(first, flag);
}

std::optional<std::size_t> ColumnSearch::usual(Names names, std::string_view flag) const {
  return best(weighed({names}), flag);
}

std::vector<std::string> ColumnSearch::unit_words(std::size_t column) const {
  std::vector<std::string> all = words_[column];
  for (const HeldRow& row : sample_) {
    const std::string& cell = row.cells[column];
    const bool is_label = !cell.empty() && std::ranges::none_of(cell, is_digit);
    std::ranges::copy(words_of(is_label ? std::string_view(cell) : without_unit(cell).second),
                      std::back_inserter(all));
    if (!is_label) break;
  }
  return all;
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

bool ColumnSearch::varies(std::size_t column) const {
  const std::vector<std::string_view> found = cells(column);
  return std::ranges::adjacent_find(found, std::not_equal_to()) != found.end();
}

void ColumnSearch::prefer_varying(Columns& columns) const {
  prefer(columns, [&](std::size_t i) { return varies(i); });
}

}  // namespace twofilter::app
