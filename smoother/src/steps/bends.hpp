// How far the functions of a model are from linear across the spread of an estimate: equation (24)
// of docs/method.md. A *bend* is the deviation of what a linearisation leaves out, as a share of
// the noise. It is the one test of whether to linearise again.
#pragma once

#include "steps/step_model.hpp"

namespace twofilter::detail {

/// Below this, a linearisation serves for good.
inline constexpr double negligible_bend = 0.03;

/// Across `spread`, if one is given in place of the estimate's own.
double sensor_bend(const StepModel& model, const Reading& reading, const About& about,
                   const small::Dense* spread = nullptr);
/// The largest over the modes, from `estimate` on, and across `spread` in place of its covariance.
double motion_bend(const StepModel& model, const Interval& interval, const Gaussian& estimate,
                   const small::Dense& spread);

/// Whether the model estimates a turn, and this velocity may be only noise.
bool may_be_at_rest(const StepModel& model, const Gaussian& estimate);

/// Where to linearise the motion from an estimate on. It refers to that, and sets a velocity to
/// zero that may be only noise, since a turn would learn a false rate from it.
About about_estimate(const StepModel& model, Gaussian& estimate);

}  // namespace twofilter::detail
