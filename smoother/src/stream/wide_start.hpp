// Takes the first measurement of a stream that has no prior, and gives a wide one about it.
#pragma once

#include "stream/stream_model.hpp"

namespace twofilter::detail {

/// What the model's own prior does not leave diffuse stays as it is.
Prior wide_start(const StreamModel& stream, const Arrival& arrival);

/// A sensor's angles have no derivative at the sensor itself, where a prior is often centred. Such
/// a state moves to the place that the arrival shows.
void move_off_sensor(const StreamModel& stream, const Arrival& arrival, Numbers& state);

}  // namespace twofilter::detail
