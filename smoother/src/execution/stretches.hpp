// Runs sequences as stretches side by side in the lanes: "Stretches" in docs/method.md.
#pragma once

#include "execution/cut_sequences.hpp"

namespace twofilter::detail {

/// Sets the outcomes of those of the `chosen` sequences that gain by being cut so.
void run_in_stretches(const Sequences& sequences, std::span<const std::size_t> chosen,
                      const CutAttempt& attempt, const Accuracy& accuracy, Outcomes& outcomes);

}  // namespace twofilter::detail
