// The names of tracks, and whether a column's values are such names.
#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>

#include "columns/track_columns.hpp"

namespace twofilter::app {

/// Numbers the tracks in the order in which their names first occur.
class TrackNames {
 public:
  std::uint32_t number(std::string_view name);
  [[nodiscard]] std::size_t size() const { return names_.size(); }
  const std::string& operator[](std::size_t i) const { return names_[i]; }

 private:
  struct Hash : std::hash<std::string_view> {
    using is_transparent = void;
  };
  std::vector<std::string> names_;
  std::unordered_map<std::string, std::uint32_t, Hash, std::equal_to<>> numbers_;
};

/// The name of the only track of a table without ids.
inline constexpr std::string_view only_track = "1";

/// Rows, grouped by their cells in one column.
struct Grouping {
  IdColumn id;
  TrackNames names{};
  std::vector<std::uint32_t> track{};
  /// Whether it is mostly blank, so that any other goes before it.
  bool is_sparse = false;

  void add(std::string_view name) {
    track.push_back(!track.empty() && names[track.back()] == name ? track.back()
                                                                  : names.number(name));
  }
};

/// Removes those whose column is a row number or a measurement, or a heading, and puts blank ones
/// last. `values` are the rows'.
void drop_false_ids(std::vector<Grouping>& groupings, const Header& header,
                    const TrackColumns& columns, std::span<const double> values);

/// Once no more rows can come: a column with one name says nothing, and one that is mostly blank
/// holds remarks.
void weigh_blanks(std::vector<Grouping>& groupings);

/// Whether the rows bear it out, as far as its trust needs that.
bool is_borne_out(const Grouping& grouping, const TrackColumns& columns,
                  std::span<const double> times, std::span<const double> values);

}  // namespace twofilter::app
