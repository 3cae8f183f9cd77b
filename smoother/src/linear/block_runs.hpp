// Runs blocks of tasks through the kernels, and gives their outcomes.
#pragma once

#include "execution/sequences.hpp"
#include "linear/blocks.hpp"
#include "linear/tasks.hpp"

namespace twofilter::detail {

class WidestVariances;

struct TaskBlock {
  Task* task;
  const Block* block;
  WidestVariances* widest = nullptr;
};

SequenceKind kind_of(const TaskBlock& item);

/// For blocks that may share the lanes.
Outcomes run_noisy(std::span<const TaskBlock> items, const Accuracy& accuracy);

/// For a block with exact measurements: "Exact measurements" in docs/method.md.
Outcome run_exact(const TaskBlock& item, const Accuracy& accuracy);

}  // namespace twofilter::detail
