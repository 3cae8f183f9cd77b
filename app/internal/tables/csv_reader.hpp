// Reads delimited text row by row, as spreadsheets and people save it: any of the usual
// separators and line ends, quoted cells, and title lines above the header.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text_input.hpp"

namespace twofilter::app {

using Header = std::vector<std::string>;

/// The column of this name: spelt exactly or, failing that, in other letter case. Throws
/// InputError if two columns have the name.
std::optional<std::size_t> find_column(const Header& header, std::string_view name);

/// `the columns are "a", "b"`, for messages.
std::string list_columns(const Header& header);

class CsvReader {
 public:
  /// How much a line looks like the header sought: 0 not at all, 1 or more for certain.
  using HeaderScore = std::function<double(const Header&)>;

  static constexpr std::size_t longest_row = 1U << 22U;

  /// Finds the header and the separator. If no line is certain, the best one is taken.
  CsvReader(TextInput& input, const HeaderScore& score);

  [[nodiscard]] const std::string& name() const { return input_.name(); }
  [[nodiscard]] const Header& header() const { return header_; }
  [[nodiscard]] char separator() const { return separator_; }

  /// Moves to the next row; false at the end. Blank lines and comments are passed over, except
  /// that in a file of one column a blank line is an empty cell. Throws InputError if the row's
  /// cells do not match the header's.
  bool next();

  /// Trimmed and unquoted. It lasts until the next row.
  [[nodiscard]] std::string_view cell(std::size_t column) const { return cells_[column]; }
  [[nodiscard]] bool is_empty_row() const;
  /// The line on which the row starts, counted from 1.
  [[nodiscard]] std::size_t line() const { return line_; }
  /// "<file>, line <line>, column <name>"
  [[nodiscard]] std::string place(std::size_t column) const;

 private:
  /// The next line, or with `quoting` all the lines that a quoted cell spans.
  std::optional<std::string_view> next_record(bool quoting);
  bool refill();
  void split(std::string_view record, char separator);
  std::size_t split_quoted(std::string_view record, std::size_t quote);
  bool repeats_header() const;

  TextInput& input_;
  std::string text_;
  std::size_t position_ = 0;
  bool after_return_ = false;
  std::size_t line_ = 0;
  std::size_t next_line_ = 1;
  char separator_ = ',';
  Header header_;
  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace twofilter::app
