// Reads delimited text row by row, as spreadsheets and people save it: any of the usual
// separators and line ends, quoted cells, and title lines above the header.
#pragma once

#include <functional>

#include "tables/records.hpp"
#include "tables/rows.hpp"

namespace twofilter::app {

/// Blank lines and comments are passed over, except that in a file of one column a blank line is an
/// empty cell. A row whose cells do not match the header's is an InputError.
class CsvReader : public Rows {
 public:
  /// How much a line looks like the header sought: 0 not at all, 1 or more for certain.
  using HeaderScore = std::function<double(const Header&)>;

  /// Finds the header and the separator. If no line is certain, the best one is taken. With
  /// `hands_out_comments`, those that have as many cells as a row are for the caller to judge.
  CsvReader(TextInput& input, const HeaderScore& score, bool hands_out_comments = false);
  /// For a table that has no header of its own.
  CsvReader(TextInput& input, Header given);

  [[nodiscard]] bool has_free_commas() const override { return separator_ == ';'; }
  [[nodiscard]] bool may_have_labels() const override { return true; }

 private:
  bool read_row() override;
  std::string with_quoted_lines(const std::string& first, char separator);
  void split(std::string_view record, char separator);
  std::size_t split_quoted(std::string_view record, std::size_t quote);

  Records records_;
  bool hands_out_comments_;
  char separator_ = ',';
  std::string unquoted_;
};

}  // namespace twofilter::app
