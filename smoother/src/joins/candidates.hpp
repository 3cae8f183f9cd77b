// Takes the ends of all pieces, and weighs each pair that may be one target: (42) of
// docs/method.md.
#pragma once

#include "joins/piece_ends.hpp"

namespace twofilter::detail {

struct JoinCandidate {
  /// Their places in the list.
  std::size_t earlier;
  std::size_t later;
  /// Against the one's ending there, and the other's being a new target.
  double odds;
};

/// In order of their earlier pieces. Those with next to no odds are left out.
std::vector<JoinCandidate> join_candidates(const Pieces& pieces, double gap);

}  // namespace twofilter::detail
