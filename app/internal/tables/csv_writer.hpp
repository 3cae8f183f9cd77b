// Takes cells one by one, and writes them as CSV or TSV, quoted where they need it.
#pragma once

#include <string_view>

#include "io/output.hpp"

namespace twofilter::app {

class CsvWriter {
 public:
  explicit CsvWriter(Output& output, char separator = ',')
      : output_(output), separator_(separator) {}

  /// Text that a spreadsheet would run as a formula gets an apostrophe in front.
  void text(std::string_view cell);
  /// NaN gives an empty cell.
  void number(double value);
  void count(std::size_t value);
  void end_row();

 private:
  void start_cell();

  Output& output_;
  char separator_;
  bool in_row_ = false;
};

/// A tab for a path that ends in .tsv, or else a comma.
char separator_for(std::string_view path);

}  // namespace twofilter::app
