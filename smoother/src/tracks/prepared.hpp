// A track made ready for smoothing: sorted, rid of what cannot be used, and on a plane.
#pragma once

#include <array>
#include <vector>

#include "tracks/axis_group.hpp"
#include "tracks/charts.hpp"

namespace twofilter::detail {

/// The horizontal one, then the vertical one.
template <class Each>
using ByDirection = std::array<Each, 2>;

struct PreparedTrack {
  /// Throws DataError.
  PreparedTrack(const Track& given, const ByDirection<NoiseLevels>& borrowed,
                const TrackOptions& options);

  const Track& track;
  /// The fix behind each column of the groups.
  std::vector<arma::uword> fixes;
  /// Of each fix, before any is found to be an outlier.
  ByDirection<std::vector<FixStatus>> status;
  bool times_advance = true;
  Charts charts;
  /// One that the track does not have has no axes.
  ByDirection<AxisGroup> groups;
  Findings findings;

 private:
  void drop_null_fixes();
  void label_positions(const TrackOptions& options, double typical);
  void take_stated(const TrackOptions& options);
  void drop_fix(arma::uword column);
  void sort_and_mark(bool geographic);
  [[nodiscard]] bool clock_stands_still(bool geographic) const;
  void gather();
  void put_on_plane();
};

/// Adds the grid's times to the groups, as readings that are missing. Returns their columns.
std::vector<arma::uword> add_grid(PreparedTrack& prepared, double every);

/// Adds the stops, the gaps and the slow error to the smoothed groups, and makes the findings.
void finish(PreparedTrack& prepared, const TrackOptions& options);

/// The result, from the smoothed groups. `grid` is that of add_grid, if there is one.
SmoothedTrack report(const PreparedTrack& prepared, const std::vector<arma::uword>& grid,
                     const TrackOptions& options);

/// The status of each fix of a track that was smoothed. Must come before add_grid.
void mark_outliers(PreparedTrack& prepared);

}  // namespace twofilter::detail
