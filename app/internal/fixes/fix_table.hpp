// The fixes of a file, row by row as they came, and their grouping into tracks.
#pragma once

#include "columns/track_ids.hpp"
#include "fixes/fix_reader.hpp"
#include "times/times.hpp"
#include "twofilter/joins.hpp"

namespace twofilter::app {

/// The cells that are copied to the output.
struct KeptCells {
  Header names;
  /// Row by row.
  TextColumn cells;

  [[nodiscard]] std::string_view at(std::size_t row, std::size_t i) const {
    return cells[row * names.size() + i];
  }
};

/// The tracks as they were typed, where those of the table are chains of them.
struct TypedPieces {
  TrackNames names;
  /// One entry per row.
  std::vector<std::uint32_t> piece;
  /// For each chain, its joins in order of time.
  std::vector<std::vector<Join>> joins{};
};

struct FixTable {
  TrackColumns columns;
  /// The column that names the tracks.
  std::optional<std::size_t> id;
  TrackNames names;
  DateJoin date_join;
  TimeFormat time_format;

  // One entry per row.
  std::vector<std::uint32_t> track;
  /// In the file, if it came from one.
  std::vector<std::uint32_t> lines;
  TextColumn typed_times;
  std::vector<double> times;
  /// `columns.values.size()` entries per row.
  std::vector<double> values;
  /// The same for `columns.stated`.
  std::vector<double> stated;
  KeptCells kept;
  Unmatched unmatched;
  /// How many points of the file have given no row.
  std::size_t left_out = 0;
  std::optional<TypedPieces> pieces;

  [[nodiscard]] std::size_t rows() const { return track.size(); }

  /// Sets `times` from the typed ones, once the rows have their tracks. `place` names a row's time,
  /// for an InputError or a note.
  void read_times(const std::function<std::string(std::size_t)>& place, const Notes& notes);
  /// Makes each chain one track, under the name of its first piece.
  void join(std::span<const Join> joins);
  /// As it was typed for a row or, on a grid, for the last piece of this track to have begun.
  [[nodiscard]] const std::string& piece_of_row(std::size_t row) const;
  [[nodiscard]] const std::string& piece_at(std::uint32_t of_track, double time) const;
  /// At the end, once the times have been read.
  void add_empty_row(std::uint32_t of_track, std::string_view typed_time, double time);
  /// Drops the stated columns that are empty throughout, or are the id.
  void drop_idle_stated();
  /// Throws InputError if the latitudes and longitudes cannot be degrees.
  void check_degrees() const;
  /// Moves the times and the values out, track by track. Within a track, rows keep their order.
  std::vector<Track> take_tracks();
};

/// Which rows of a table are read. A part settles the id and the format of the times for the rest,
/// and may be empty.
enum class Extent { whole, first_rows, telling_rows };

FixTable read_fix_table(Rows& rows, const TableOptions& options, const Notes& notes,
                        Extent extent = Extent::whole);

}  // namespace twofilter::app
