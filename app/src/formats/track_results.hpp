// Smoothed tracks beside the table that they came from, ready to be written in any format.
#pragma once

#include <string>
#include <vector>

#include "formats/estimates_table.hpp"
#include "formats/fix_table.hpp"

namespace twofilter::app {

/// The names of the rows of SmoothedTrack's `mean`, and those that its deviations go by.
struct StateNames {
  std::vector<std::string> mean;
  std::vector<std::string> spread;
  std::size_t axes = 0;
  /// Of the third axis's status column, if it has one.
  std::string vertical_status{};

  [[nodiscard]] bool has_velocity() const { return mean.size() >= 2 * axes && axes > 0; }
};

StateNames track_state_names(bool geographic, std::size_t axes, MotionKind motion);

struct TrackResults {
  FixTable table;
  /// As they were read. Their positions are empty if they are a model's measurements.
  std::vector<Track> fixes;
  std::vector<SmoothedTrack> tracks;
  StateNames names;
  /// Whether the estimates are for a grid of times rather than for the rows.
  bool on_grid = false;

  /// Calls `visit(track, column, row)` for each output row. On a grid there is no input row.
  template <class Visit>
  void for_each_row(Visit visit) const {
    std::vector<arma::uword> next(tracks.size());
    for (std::size_t row = 0; !on_grid && row < table.rows(); ++row)
      visit(table.track[row], next[table.track[row]]++, row);
    for (std::uint32_t i = 0; on_grid && i < tracks.size(); ++i) {
      for (arma::uword k = 0; k < tracks[i].times.n_elem; ++k) visit(i, k, std::size_t{0});
    }
  }

  [[nodiscard]] std::string_view status(std::size_t track, arma::uword column) const {
    return on_grid ? "grid" : name(tracks[track].status[column]);
  }

  /// The columns of a track that have a position: by time, and then those without one.
  [[nodiscard]] std::vector<arma::uword> path(std::size_t track) const;
};

/// The header of the table of tracks.
std::vector<std::string> track_header(const StateNames& names, CovarianceColumns columns);

void write_track_table(CsvWriter table, const TrackResults& results, CovarianceColumns columns);

}  // namespace twofilter::app
