// All that the model of a track knows beforehand: how wrong a receiver can be, and how far a target
// can get. Lengths are in metres and times in seconds.
#pragma once

#include <algorithm>

namespace twofilter::detail {

/// No receiver, a survey's included, scatters less than this from fix to fix.
inline constexpr double finest_scatter = 2e-3;
/// That of a plain receiver under an open sky. It is taken where the fixes do not show their own.
inline constexpr double usual_scatter = 5;
/// A satellite receiver scatters no more than this, even under trees or between houses.
inline constexpr double worst_scatter = 15;
/// Satellites are only ever above a receiver, so it knows its height less well.
inline constexpr double height_error_factor = 1.5;
/// A receiver's error changes by about its own size in this time, as the satellites move.
inline constexpr double drift_time = 30;
/// After this time nothing of it is left.
inline constexpr double drift_memory = 4 * drift_time;
/// A receiver at rest seems to move at up to this speed, in m/s.
inline constexpr double drift_speed = 0.3;
/// Noise does not reach so many of its deviations, even in a very long track.
inline constexpr double beyond_noise = 6;

/// What tyres, feet and wings keep up from one fix to the next, in m/s^2.
inline constexpr double usual_acceleration = 4;
inline constexpr double car_speed = 40;
inline constexpr double airliner_speed = 250;
/// In this time a target can stop, turn and start again, whatever its unit of length.
inline constexpr double turning_time = 30;

/// Whether lengths are taken for metres. On a plane the unit is not known, so that is done only to
/// spare fixes that lie so far apart in time that nothing else tells their motion from noise.
inline bool is_in_metres(double interval, bool geographic) {
  return geographic || interval >= turning_time;
}

/// How far from its course a target can get unseen: it speeds up to that of a fast car, and after
/// half an hour it may have boarded an airliner. 0 if the unit of length is not known.
inline double reach_in(double time, bool geographic) {
  constexpr double boarding_time = 1800;
  if (!is_in_metres(time, geographic)) return 0;
  return time * std::min(usual_acceleration * time / 2, car_speed) +
         airliner_speed * std::max(time - boarding_time, 0.0);
}

}  // namespace twofilter::detail
