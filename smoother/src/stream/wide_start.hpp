// Takes the first measurement of a stream that has no prior, and gives a wide one about it.
#pragma once

#include "stream/stream_model.hpp"

namespace twofilter::detail {

/// What the model's own prior does not leave diffuse stays as it is.
Prior wide_start(const StreamModel& stream, const Arrival& arrival);

}  // namespace twofilter::detail
