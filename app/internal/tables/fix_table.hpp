// The fixes of a file, row by row as they came, and their grouping into tracks.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "tables/numbers.hpp"
#include "tables/times.hpp"
#include "tables/track_columns.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::app {

/// Many short texts in one block of memory.
class TextColumn {
 public:
  void push_back(std::string_view text) {
    characters_ += text;
    ends_.push_back(characters_.size());
  }
  [[nodiscard]] std::size_t size() const { return ends_.size() - 1; }
  std::string_view operator[](std::size_t i) const {
    return std::string_view(characters_).substr(ends_[i], ends_[i + 1] - ends_[i]);
  }

 private:
  std::string characters_;
  std::vector<std::size_t> ends_{0};
};

/// Numbers the tracks in the order in which their names first occur.
class TrackNames {
 public:
  std::uint32_t number(std::string_view name);
  [[nodiscard]] bool contains(std::string_view name) const { return numbers_.contains(name); }
  [[nodiscard]] std::size_t size() const { return names_.size(); }
  const std::string& operator[](std::size_t i) const { return names_[i]; }

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  std::vector<std::string> names_;
  std::unordered_map<std::string, std::uint32_t, Hash, std::equal_to<>> numbers_;
};

/// Whether a column with these distinct values in so many rows is a row number or a measurement.
bool is_false_id(const TrackNames& names, std::size_t rows);

/// The name of the only track of a table without ids.
inline constexpr std::string_view only_track = "1";

struct FixTable {
  TrackColumns columns;
  TrackNames names;
  TimeFormat time_format;
  // One entry per row.
  std::vector<std::uint32_t> track;
  TextColumn typed_times;
  std::vector<double> times;
  /// `columns.values.size()` entries per row.
  std::vector<double> values;
  /// The same for `columns.stated`.
  std::vector<double> stated;

  [[nodiscard]] std::size_t rows() const { return track.size(); }

  /// Makes all rows one track if a doubtful id proves to be none, and says whether it did.
  bool drop_false_id();
  /// Drops the stated columns that are empty throughout, and those of a kind that is not wanted.
  void keep_stated(bool accuracies, bool speeds);
  /// Throws InputError if the latitudes and longitudes cannot be degrees.
  void check_degrees() const;
  /// Moves the times and the values out, track by track. Within a track, rows keep their order.
  std::vector<Track> take_tracks();
};

struct TableOptions {
  ColumnChoices columns;
  TimeHints time;
  DecimalMark decimal = DecimalMark::detect;
  /// If set, it sees the values of each row, and may throw an InputError with no place.
  std::function<void(std::span<const double>)> check_row{};
};

/// The rows of a CSV or TSV file, one at a time.
class FixReader {
 public:
  FixReader(TextInput& input, const TableOptions& options);

  /// False at the end.
  bool next();
  [[nodiscard]] std::string_view id() const {
    return columns_.id ? table_.cell(*columns_.id) : only_track;
  }
  [[nodiscard]] std::string_view time() const { return time_; }
  void read_values(std::vector<double>& to);

  [[nodiscard]] const CsvReader& table() const { return table_; }
  [[nodiscard]] const TrackColumns& columns() const { return columns_; }
  [[nodiscard]] const std::string& time_column() const {
    return table_.header()[columns_.time.back()];
  }
  /// The hints, with what the other numbers have told of the decimal mark.
  [[nodiscard]] TimeHints time_hints(const TimeHints& given) const {
    return {given.order, given.unit, numbers_.likely_mark()};
  }
  void check_settled() const { numbers_.check_settled(); }

 private:
  CsvReader table_;
  NumberReader numbers_;
  TrackColumns columns_;
  std::function<void(std::span<const double>)> check_row_;
  std::string_view time_;
  std::string joined_time_;
};

FixTable read_fix_table(TextInput& input, const TableOptions& options, const Notes& notes);

}  // namespace twofilter::app
