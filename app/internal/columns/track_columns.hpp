// Which columns of a table hold a track's times, ids and positions.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "columns/conditions.hpp"
#include "columns/coordinates.hpp"
#include "columns/stated_columns.hpp"
#include "tables/rows.hpp"

namespace twofilter::app {

/// Names that the user gave. What is empty is recognised.
struct ColumnChoices {
  std::vector<std::string> time;  ///< one column, or a date and a time of day
  std::string id;                 ///< "none" for a single track
  std::vector<std::string> position;
  std::string latitude;
  std::string longitude;
  std::string altitude;  ///< "none" to leave it out
  /// "none" to leave out the columns that would be recognised.
  std::vector<std::string> position_sd;
  std::vector<std::string> velocity;
  /// A model's measurements, which stand in for all of the position.
  std::vector<std::string> measurements;
  /// The columns to copy to the output. If it holds none, they are all that have no other role.
  std::optional<std::vector<std::string>> keep{};
  /// Empty, or one for each sensor whose measurements those are.
  std::vector<Source> sources{};
  /// Whether a vague name, such as "name", makes an id only if the rows bear it out.
  bool doubts_vague_ids = false;
  /// In m/s, if the format states one.
  double speed_unit = NAN;
};

inline bool names_a_column(const std::vector<std::string>& names) {
  return !names.empty() && !names[0].empty() && names[0] != "none";
}

/// How much the rows must bear out a column that is named like a track's id.
enum class IdTrust {
  given,
  certain,    ///< unless it holds one name, and blanks where that is not yet known
  doubtful,   ///< unless it is a row number, a measurement or a heading
  if_varied,  ///< the same, and if it has several values
  unlikely,   ///< only if the rows make no single track without it
};

struct IdColumn {
  std::size_t column;
  IdTrust trust;
};

/// It could have a role, which this flag would give it.
struct UnusedColumn {
  std::size_t column;
  std::string_view flag;
};

struct TrackColumns {
  /// As `date_and_time` takes them.
  std::vector<std::size_t> time;
  /// Those that may be the id, from the best.
  std::vector<IdColumn> ids;
  bool geographic = false;
  /// The position's `axes` columns, then the deviations and the velocities if there are any.
  std::vector<std::size_t> values;
  std::size_t axes = 0;
  bool has_sd = false;
  bool has_velocity = false;
  std::vector<StatedColumn> stated;
  /// Of the latitude, the longitude and the altitude.
  std::array<CoordinateSpelling, 3> spellings{};
  /// As they were chosen, and for each the columns of its conditions.
  std::vector<Source> sources{};
  std::vector<std::vector<std::size_t>> source_columns{};
  /// Of a geographic height, in metres.
  double height_unit = 1;
  std::vector<UnusedColumn> unused{};

  [[nodiscard]] bool is_deviation(std::size_t value) const {
    return has_sd && value >= axes && value < axes + (axes < 2 ? axes : 2);
  }
};

/// Throws InputError, with no place, naming the flag that would help.
TrackColumns choose_columns(const Header& header, const Sample& sample,
                            const ColumnChoices& choices);

/// Those of `choices.keep`. `id` is the one that has been settled on.
std::vector<std::size_t> kept_columns(const Header& header, const TrackColumns& columns,
                                      std::optional<std::size_t> id, const ColumnChoices& choices);

/// For finding the header among title lines.
double track_header_score(const Header& header, const ColumnChoices& choices);

/// Empty, or a note on the `unused` columns.
std::string describe_unused(const TrackColumns& columns, const Header& header);

/// What was chosen, for the user.
std::string describe(const TrackColumns& columns, std::optional<std::size_t> id,
                     const Header& header, const std::string& time_format);

}  // namespace twofilter::app
