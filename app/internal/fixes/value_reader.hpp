// The numbers in the chosen columns of a row: positions, or a model's measurements.
#pragma once

#include "columns/track_columns.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

class ValueReader {
 public:
  ValueReader(const Rows& rows, const TrackColumns& columns, DecimalMark mark)
      : rows_(rows), columns_(columns), numbers_(rows, mark), units_(columns.values.size()) {}

  /// Appends those of the current row. Throws InputError.
  void read(std::vector<double>& to);
  /// Whether that row has text where its numbers should be, and no number.
  [[nodiscard]] bool has_only_labels() const;
  [[nodiscard]] const NumberReader& numbers() const { return numbers_; }
  [[nodiscard]] const Unmatched& unmatched() const { return unmatched_; }

 private:
  [[nodiscard]] bool is_degrees(std::size_t i) const { return columns_.geographic && i < 2; }
  [[noreturn]] void refuse(std::size_t column, std::string_view why) const;
  double read_one(std::size_t i);
  [[nodiscard]] double read_leniently(std::size_t i) const;
  /// Returns how many values the sources have.
  std::size_t read_sources(std::vector<double>& to);
  double read_unusual(std::size_t i);
  double read_degrees(std::size_t i, std::string_view text);

  const Rows& rows_;
  const TrackColumns& columns_;
  NumberReader numbers_;
  Unmatched unmatched_;
  /// The first that each column's cells have stated.
  std::vector<std::string> units_;
  /// Whether a letter has put the latitude in the south, or the longitude in the west.
  std::array<bool, 2> has_been_negative_{};
};

}  // namespace twofilter::app
