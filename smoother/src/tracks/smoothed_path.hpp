// The estimates of a smoothed group, and what is read from them: the errors that are too slow to be
// told from motion, the steps that forget their velocity, and the travel. Each has a file of its
// own.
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
  /// For each axis, the mean square of the velocities at both ends.
  [[nodiscard]] double velocity_variance(const ColumnSpan& ends) const;
  /// The velocity gets its share too.
  void add_slow_error(arma::uword k, double deviation);

  AxisGroup& group;
  /// The columns of the fixes that count.
  std::vector<arma::uword> fixes;

 private:
  arma::uword stride_;
};

/// For each column: the stated accuracy of the fixes that its estimate rests on.
arma::vec nearby_accuracy(const SmoothedPath& path);
/// For each column: the `assumed` deviation, or more where the residuals show worse.
arma::vec with_residuals(const SmoothedPath& path, const arma::vec& assumed);
/// The one deviation that the fixes themselves show, or 0 if their errors may be white.
double slow_error_shown(const AxisGroup& group, double longest_time = HUGE_VAL);

/// Puts the target at rest wherever its wandering is no more than the `drift`, a deviation for each
/// column.
std::vector<ColumnSpan> find_rests(SmoothedPath& path, const arma::vec& drift);
/// Puts a height at rest in those of the spans where it stays within its drift.
void share_rests(SmoothedPath& path, const arma::vec& drift, const std::vector<ColumnSpan>& rests);
/// Lets the velocity fade in the steps whose ends do not bear it out. Returns the gaps among them.
std::vector<ColumnSpan> find_breaks(SmoothedPath& path);
/// If the first step forgets its velocity, so has the target done before it.
void forget_at_start(SmoothedPath& path);

/// Sets the length and the moving time. The findings must have their breaks.
void measure_travel(const SmoothedPath& path, bool geographic, Findings& findings);
/// Single fixes that lie far from a path which goes on as if they were not there.
std::size_t count_lone_excursions(const SmoothedPath& path);
void measure_ascent(const SmoothedPath& height, bool geographic, Findings& findings);

}  // namespace twofilter::detail
