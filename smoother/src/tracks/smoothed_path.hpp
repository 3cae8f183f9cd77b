// What the smoother's own model leaves out of a track: the errors that are too slow to be told from
// motion (slow_error.cpp), the stops (stops.cpp), and the gaps across which a velocity says nothing
// (gaps.cpp). All work on groups that have been smoothed.
#pragma once

#include "tracks/series.hpp"

namespace twofilter::detail {

/// The estimates of a group as points. It refers to the group.
class SmoothedPath {
 public:
  explicit SmoothedPath(AxisGroup& smoothed);

  [[nodiscard]] bool has_velocity() const { return stride_ > 1; }
  [[nodiscard]] double time(arma::uword k) const { return group.times[k]; }
  /// `order` is 0 for the place and 1 for the velocity, which is 0 if there is none.
  [[nodiscard]] Point at(arma::uword k, arma::uword order = 0) const;
  /// For each axis.
  [[nodiscard]] double variance(arma::uword k, arma::uword order = 0) const;
  void set(arma::uword k, const Point& place, const Point& velocity);
  /// With no correlations.
  void set_variances(arma::uword k, double of_place, double of_velocity);
  /// The velocity gets its share too.
  void add_slow_error(arma::uword k, double deviation);

  AxisGroup& group;
  /// The columns of the fixes that count.
  std::vector<arma::uword> fixes;

 private:
  arma::uword stride_;
};

/// From one column to a later one.
using ColumnSpan = std::pair<arma::uword, arma::uword>;

/// For each column: the stated accuracy of the fixes that its estimate rests on.
arma::vec nearby_accuracy(const SmoothedPath& path);
/// For each column: the `assumed` deviation, or more where the residuals show worse.
arma::vec with_residuals(const SmoothedPath& path, const arma::vec& assumed);
/// The one deviation that the fixes themselves show, or 0 if their errors may be white.
double slow_error_shown(const AxisGroup& group, double longest_time = HUGE_VAL);

/// Holds the target still wherever it has stayed within its errors for long. `slow` is by column.
std::vector<ColumnSpan> hold_at_stops(SmoothedPath& path, const arma::vec& slow, bool geographic);
/// The same for the height during those stops, unless it has changed by more than its errors.
void hold_height(SmoothedPath& height, const arma::vec& slow, std::span<const ColumnSpan> stops);

/// The gaps whose ends do not bear out the velocity, and those where a new segment starts.
std::vector<ColumnSpan> find_breaks(const SmoothedPath& path, const TrackOptions& options);
/// Takes the path straight across, with deviations that allow for another way.
void cross_straight(SmoothedPath& path, std::span<const ColumnSpan> breaks);

}  // namespace twofilter::detail
