// Takes a checked sequence, and gives it in another order of generation by (30) of docs/method.md.
#pragma once

#include "forms/network.hpp"

namespace twofilter::detail {

/// A network, and the order that it is in. Never `reciprocal`.
struct Ordered {
  Network network;
  Shape shape;
};

/// Any model as a network. A reciprocal one becomes `cml`.
Ordered ordered(const SequenceModel& model);

/// Puts the network in the order of `target`, whose class must hold the sequence. Dependences that
/// the class makes vanish are dropped.
void reorder(Ordered& model, const Shape& target);

}  // namespace twofilter::detail
