// The rows of any file of tracks, one at a time, by the columns that were chosen for it.
#pragma once

#include <functional>
#include <span>

#include "fixes/value_reader.hpp"
#include "io/notes.hpp"
#include "times/date_join.hpp"

namespace twofilter::app {

struct TableOptions {
  ColumnChoices columns;
  TimeHints time;
  DecimalMark decimal = DecimalMark::detect;
  /// If set, it sees the values of each row, and may throw an InputError with no place.
  std::function<void(std::span<const double>)> check_row{};
  /// How many of the first rows have a say in the choice of the columns.
  std::size_t sample = 1000;
  /// Empty, or the names of the columns of a table that has no header.
  Header header{};
  /// Whether a note says which columns were chosen.
  bool is_described = true;
  /// Whether each row is wanted as soon as it has come.
  bool is_live = false;
};

class FixReader {
 public:
  /// It throws InputError, as do the others.
  FixReader(Rows& rows, const TableOptions& options, Notes notes);

  /// Passes over empty rows, comments, and further rows of a header. False at the end, when it
  /// notes what the file's reader has left out.
  bool next();

  /// The date is empty unless it has a column of its own.
  [[nodiscard]] std::string_view date() const { return date_; }
  [[nodiscard]] std::string_view time() const { return time_; }
  [[nodiscard]] bool has_dates() const {
    return columns_.time.size() != 1 && columns_.time.size() != 3;
  }
  void read_values(std::vector<double>& to);

  [[nodiscard]] const Rows& rows() const { return rows_; }
  [[nodiscard]] const TrackColumns& columns() const { return columns_; }
  [[nodiscard]] const TableOptions& options() const { return options_; }
  /// With any unit that a further row of the header gives it.
  [[nodiscard]] const std::string& time_column() const { return time_column_; }
  /// With what the other numbers have told of the decimal mark.
  [[nodiscard]] TimeHints time_hints() const;
  [[nodiscard]] const Unmatched& unmatched() const { return values_.unmatched(); }
  void check_settled() const { values_.numbers().check_settled(); }

 private:
  void read_time();
  [[nodiscard]] bool has_time() const;
  [[nodiscard]] bool is_comment() const;

  Rows& rows_;
  TableOptions options_;
  Notes notes_;
  TrackColumns columns_;
  ValueReader values_;
  std::string time_column_;
  /// Whether the first column holds names, which may start as a comment does.
  bool starts_with_names_ = false;
  bool in_header_ = true;
  bool has_ended_ = false;
  bool has_noted_comment_ = false;
  std::string_view date_;
  std::string_view time_;
  std::pair<std::string, std::string> from_parts_;
};

}  // namespace twofilter::app
