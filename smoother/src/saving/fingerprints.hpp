// What ties a saved stream to its model.
#pragma once

#include <cstdint>

#include "steps/step_model.hpp"

namespace twofilter::detail {

std::uint64_t fingerprint_of(const StepModel& model);

}  // namespace twofilter::detail
