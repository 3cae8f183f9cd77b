// Takes a step on a plane, and lays it on the round Earth. The plane touches the Earth where the
// step starts. Its straight lines from there become geodesics, its z is the height, and its vectors
// are carried along without turning: (40) of docs/method.md.
#pragma once

#include "earth/states.hpp"
#include "motion/linear_step.hpp"

namespace twofilter::detail {

/// The way from one state on the chart to another.
class LevelWay {
 public:
  /// `planar` is where a motion on the plane takes the state `from`.
  static LevelWay along(const ChartStates& states, const double* from, const double* planar);
  /// The one that ends in the state `to`.
  static LevelWay between(const ChartStates& states, const double* from, const double* to);

  /// Changes the end from how it is on the plane to how it is on the Earth, and back.
  void to_earth(double* end) const;
  void to_plane(double* end) const;

  /// The derivatives of so many states on the Earth, at this `end`: by those on the plane, and by
  /// those of the start while the former stay.
  struct Slopes {
    small::Dense by_planar;
    small::Dense by_start;
  };
  [[nodiscard]] Slopes slopes(const double* end, int states) const;

 private:
  LevelWay(const ChartStates& states, const Site& start, Level way);

  /// Of the end, for a change of the start, of the way and of its height.
  struct Change {
    Level point;
    double angle;
  };
  [[nodiscard]] Change change_for(Level start, Level way, double height) const;

  const ChartStates& states_;
  /// At the mean height of the way, and along the chart's axes.
  Site start_;
  Level way_;
  Site end_;
  Level turn_;
};

/// The step is linear about `about`, before and after.
LinearStep on_earth(const ChartStates& states, const LinearStep& planar, const double* about);

}  // namespace twofilter::detail
