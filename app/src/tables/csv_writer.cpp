#include "tables/csv_writer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

bool looks_like_formula(std::string_view cell) {
  if (cell.substr(0, 1).find_first_of("=+-@\t\r") == std::string_view::npos) return false;
  std::string number(cell);
  std::ranges::replace(number, ',', '.');
  return !plain_number(number);
}

}  // namespace

void CsvWriter::start_cell() {
  if (std::exchange(in_row_, true)) output_.put(separator_);
}

void CsvWriter::text(std::string_view cell) {
  start_cell();
  const bool quote = cell.starts_with('#') || std::ranges::any_of(cell, [&](char c) {
                       return c == separator_ || c == '"' || c == ';' || (c >= 0 && c < ' ');
                     });
  if (quote) output_.put('"');
  if (looks_like_formula(cell)) output_.put('\'');
  if (!quote) return output_.put(cell);
  for (const char c : cell) {
    if (c == '"') output_.put('"');
    output_.put(c);
  }
  output_.put('"');
}

void CsvWriter::number(double value) {
  start_cell();
  if (!std::isnan(value)) output_.put(value);
}

void CsvWriter::count(std::size_t value) {
  start_cell();
  output_.put(value);
}

void CsvWriter::end_row() {
  in_row_ = false;
  output_.put("\n");
}

char separator_for(std::string_view path) { return to_lower(path).ends_with(".tsv") ? '\t' : ','; }

}  // namespace twofilter::app
