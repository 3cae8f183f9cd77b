// Runs sequences as stretches side by side in the lanes: "Stretches" in docs/method.md.
#pragma once

#include "execution/sequences.hpp"

namespace twofilter::detail {

/// Sets the outcomes of those of the `chosen` sequences that gain by being cut. With several
/// `runs`, each is the first of a set that shares its covariances.
void run_in_stretches(const Sequences& sequences, std::span<const std::size_t> chosen,
                      kernel::BackwardPass pass, int runs, const Accuracy& accuracy,
                      Outcomes& outcomes);

}  // namespace twofilter::detail
