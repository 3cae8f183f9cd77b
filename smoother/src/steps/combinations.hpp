// The one place that knows which features do not go together. docs/library.md has it as a table.
// Each of these throws ModelError, unless it says otherwise.
#pragma once

#include "twofilter/sensors.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// At every entry point.
void check_combination(const TimedModel& model, bool has_candidates);
/// Throws MethodError for the method.
void check_options(const TimedModel& model, const SmoothOptions& options);
void check_for_stream(const TimedModel& model);
/// For a measurement without noise, where hypotheses are to be weighed.
[[noreturn]] void refuse_exact(std::size_t sensor);

}  // namespace twofilter::detail
