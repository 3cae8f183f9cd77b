// The order in which kernels are tried: the fastest that applies, and then ever more precise ones
// on whatever is not yet within the tolerance. It takes sequences in which no measurement can
// repeat another, and gives their outcomes.
#pragma once

#include "execution/sequences.hpp"

namespace twofilter::detail {

/// For each sequence, the first attempt that was accurate, or else the last. With details, only
/// the equivalent form in lanes is tried, and with least variances, no whole run in higher
/// precision.
Outcomes run_until_accurate(const Sequences& sequences, const Accuracy& accuracy);

}  // namespace twofilter::detail
