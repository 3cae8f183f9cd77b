// Numbers in the cells of a table, with a decimal point or a decimal comma.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tables/rows.hpp"

namespace twofilter::app {

/// A finite number as a program writes it, and nothing else.
std::optional<double> plain_number(std::string_view text);

enum class DecimalMark { detect, point, comma };

/// A number with either decimal mark. `likely` decides "1,234", which otherwise is a fraction.
std::optional<double> number_with_either_mark(std::string_view text,
                                              DecimalMark likely = DecimalMark::detect);

/// "98.4 m" as "98.4" and "m". The unit is empty unless the cell ends in a usual one.
std::pair<std::string_view, std::string_view> without_unit(std::string_view cell);

/// Empty, or one of the words that programs write for a missing value.
bool is_missing(std::string_view cell);

/// Reads the numbers of one table, which must all use the same decimal mark.
class NumberReader {
 public:
  NumberReader(const Rows& table, DecimalMark mark) : table_(table), mark_(mark) {}

  /// The number in a cell of the table's current row, or NaN if it is missing. Throws InputError.
  double read(std::size_t column);
  /// The same, but nothing where the cell is no number.
  std::optional<double> try_read(std::size_t column) {
    return try_read(column, table_.cell(column));
  }
  /// The same for a part of that cell.
  std::optional<double> try_read(std::size_t column, std::string_view part);

  /// Throws InputError if nothing so far has told whether "1,234" is about one or a thousand.
  void check_settled() const;
  /// As far as the numbers so far, or else the separator, tell.
  [[nodiscard]] DecimalMark likely_mark() const;

 private:
  std::optional<double> read_unusual(std::size_t column, std::string_view part);
  void settle(DecimalMark mark, std::size_t column);
  void doubt(DecimalMark assumed, std::size_t column);

  const Rows& table_;
  DecimalMark mark_;
  /// The first cell, if any, that was read on the assumption of this mark.
  std::string assumed_point_;
  std::string assumed_comma_;
};

}  // namespace twofilter::app
