#include "fixes/value_reader.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {

void ValueReader::refuse(std::size_t column, std::string_view why) const {
  throw InputError(
      fmt::format("{}: {} {}", rows_.place(column), in_quotes(rows_.cell(column)), why));
}

double ValueReader::read_one(std::size_t i) {
  const std::size_t column = columns_.values[i];
  const bool is_plain = i >= columns_.spellings.size() || columns_.spellings[i].is_plain();
  // In degrees, a space stands before the minutes and groups no thousands.
  const bool has_space = is_degrees(i) && rows_.cell(column).find(' ') != std::string_view::npos;
  const auto number = is_plain && !has_space ? numbers_.try_read(column) : std::nullopt;
  const double value = number ? *number : read_unusual(i);
  if (columns_.is_deviation(i) && value < 0)
    throw InputError(rows_.place(column) + ": a deviation cannot be negative");
  return value;
}

std::size_t ValueReader::read_sources(std::vector<double>& to) {
  const std::size_t start = to.size();
  bool is_matched = false;
  std::optional<std::size_t> failed;
  for (std::size_t s = 0; const Source& source : columns_.sources) {
    const std::vector<std::size_t>& columns = columns_.source_columns[s++];
    bool holds = true;
    for (std::size_t i = 0; holds && i < columns.size(); ++i) {
      holds = source.conditions[i].holds(rows_.cell(columns[i]));
      if (!holds) failed = columns[i];
    }
    for (std::size_t i = source.first; i < source.first + source.count; ++i) {
      to.push_back(holds ? read_one(i) : arma::datum::nan);
      is_matched = is_matched || (holds && (!columns.empty() || !std::isnan(to.back())));
    }
  }
  if (failed && !is_matched && unmatched_.count++ == 0)
    unmatched_.first =
        fmt::format("{}, with {}", rows_.place(*failed), in_quotes(rows_.cell(*failed)));
  return to.size() - start;
}

void ValueReader::read(std::vector<double>& to) {
  for (std::size_t i = columns_.sources.empty() ? 0 : read_sources(to); i < columns_.values.size();
       ++i)
    to.push_back(i == 2 && columns_.spellings[i].is_guessed ? read_leniently(i) : read_one(i));
  for (const StatedColumn& each : columns_.stated) {
    const std::string_view cell = rows_.cell(each.column);
    if (cell.starts_with('-') && means_no_fix(each.kind, read_stated(each.kind, cell)))
      std::fill_n(to.end() - std::ssize(columns_.values), columns_.axes, arma::datum::nan);
  }
}

double ValueReader::read_leniently(std::size_t i) const {
  const std::string_view digits = without_unit(rows_.cell(columns_.values[i])).first;
  return number_with_either_mark(digits, numbers_.likely_mark()).value_or(arma::datum::nan);
}

bool ValueReader::has_only_labels() const {
  const auto is_value = [&](std::size_t column) {
    const std::string_view cell = rows_.cell(column);
    return number_with_either_mark(without_unit(cell).first) || parse_degrees(cell) ||
           split_coordinates(cell).count > 0;
  };
  return std::ranges::none_of(columns_.values, is_value) &&
         std::ranges::any_of(columns_.values,
                             [&](std::size_t column) { return !is_missing(rows_.cell(column)); });
}

double ValueReader::read_unusual(std::size_t i) {
  const std::size_t column = columns_.values[i];
  std::string_view text = rows_.cell(column);
  if (is_missing(text) || text.ends_with(" EMPTY")) return arma::datum::nan;
  if (const auto part = i < columns_.spellings.size() ? columns_.spellings[i].part : std::nullopt) {
    const CoordinateParts split = split_coordinates(text);
    if (split.count == 0 && text.find_first_of("123456789") != std::string_view::npos)
      refuse(column, "is not two coordinates, as the others are");
    if (*part >= split.count) return arma::datum::nan;
    text = split.parts.at(*part);
    if (!is_degrees(i)) return parse_degrees(text)->value;
  }
  if (is_degrees(i)) return read_degrees(i, text);
  const auto [digits, unit] = without_unit(text);
  const auto number = numbers_.try_read(column, digits);
  if (!number) return numbers_.read(column);
  if (units_[i].empty()) units_[i] = unit;
  if (!equal_but_for_case(unit, units_[i]))
    refuse(column, fmt::format("is not in {}, as the others are; units are not converted",
                               in_quotes(units_[i])));
  return *number;
}

double ValueReader::read_degrees(std::size_t i, std::string_view text) {
  const CoordinateSpelling& spelling = columns_.spellings.at(i);
  const std::size_t column = columns_.values[i];
  const std::string_view letters = i == 0 ? "NS" : "EW";
  std::optional<Degrees> read = parse_degrees(text);
  if (const auto plain = plain_number(text)) read = Degrees{*plain};
  if (!read) refuse(column, "is not a finite number of degrees; leave a missing value empty");
  if (read->hemisphere != 0 && letters.find(read->hemisphere) == std::string_view::npos)
    refuse(column, fmt::format("is no {}; see --lat and --lon", i == 0 ? "latitude" : "longitude"));
  if (const auto other = spelling.hemisphere_column; other && !is_missing(rows_.cell(*other))) {
    read->hemisphere = hemisphere_of(rows_.cell(*other));
    if (letters.find(read->hemisphere) == std::string_view::npos)
      refuse(*other, fmt::format("is not {} or {}", letters[0], letters[1]));
  }
  if (spelling.hemisphere_column && read->hemisphere == 0 && read->value > 0 &&
      has_been_negative_.at(i))
    refuse(column,
           fmt::format("has no {} or {} beside it, as the others have", letters[0], letters[1]));
  has_been_negative_.at(i) = has_been_negative_.at(i) || read->hemisphere == letters[1];
  const auto value = spelling.is_packed ? unpacked_degrees(read->value) : read->value;
  if (!value) refuse(column, "is not degrees and minutes, as the others are");
  const bool is_negative =
      read->hemisphere == 0 ? spelling.is_negative : read->hemisphere == letters[1];
  return is_negative ? -std::abs(*value) : *value;
}

}  // namespace twofilter::app
