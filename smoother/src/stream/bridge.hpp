// Motion towards a state that is reached at a known time, equation (34) of docs/method.md. The
// state of such a step is the model's, followed by the motion's on arrival.
#pragma once

#include "motion/dynamics.hpp"

namespace twofilter::detail {

/// Over `dt`, from a time that is `to_go` before the arrival. From there on the motion is free.
/// Throws ModelError if the noise does not reach every state of the motion.
LinearStep bridge_step(const TimedModel& model, const Sensing& sensing, double dt, double to_go);

}  // namespace twofilter::detail
