// A track made ready for smoothing: sorted, rid of what cannot be used, and on a plane.
#pragma once

#include <vector>

#include "tracks/charts.hpp"
#include "tracks/reach.hpp"
#include "tracks/rows.hpp"

namespace twofilter::detail {

/// Each of the `fixes` is a column of the groups.
struct PreparedTrack : TrackRows {
  /// Throws DataError.
  PreparedTrack(const Track& given, const ByDirection<NoiseLevels>& borrowed,
                const TrackOptions& options);

  Charts charts;
  /// One that the track does not have has no axes.
  ByDirection<AxisGroup> groups;
  Findings findings;

 private:
  void gather();
  void put_on_plane();
  Reached judge_positions(const TrackOptions& options, double typical);
  void take_stated(const TrackOptions& options);
  void drop_fix(arma::uword column);
  void drop_stale_fix(arma::uword column);
};

/// Throws ModelError.
void check_track_options(std::span<const Track> tracks, const TrackOptions& options);

/// Adds the grid's times to the groups, as readings that are missing. Returns their columns.
std::vector<arma::uword> add_grid(PreparedTrack& prepared, double every);

/// Gives the model of the smoothed groups its rests and breaks. They must then be smoothed again.
void add_rests_and_breaks(PreparedTrack& prepared, const TrackOptions& options);

/// Adds the slow error to the smoothed groups, and makes the findings.
void finish(PreparedTrack& prepared, const TrackOptions& options);

/// The result, from the smoothed groups. `grid` is that of add_grid, if there is one.
SmoothedTrack report(const PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                     const TrackOptions& options);

/// Adds the two filters to that result. The groups' estimates are used up.
void report_filters(PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                    const TrackOptions& options, SmoothedTrack& result);

/// The status of each fix of a track that was smoothed. Must come before add_grid.
void mark_outliers(PreparedTrack& prepared);

}  // namespace twofilter::detail
