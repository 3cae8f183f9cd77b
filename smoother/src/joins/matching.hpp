// Takes the odds of each pair, and gives its probability when no end can be in two pairs.
#pragma once

#include "joins/candidates.hpp"

namespace twofilter::detail {

/// One for each candidate, among so many pieces. Those above a half share no end.
std::vector<double> join_probabilities(std::span<const JoinCandidate> candidates,
                                       std::size_t pieces);

}  // namespace twofilter::detail
