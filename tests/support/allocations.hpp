#pragma once

#include <cstddef>
#include <functional>

namespace twofilter::test {

struct Allocations {
  std::size_t count = 0;
  std::size_t bytes = 0;
};

/// What `work` takes from the heap, through operator new or Armadillo, on any thread.
Allocations allocations_of(const std::function<void()>& work);

/// After so many of those, all fail. `work` must not throw.
void with_memory_for(std::size_t allocations, const std::function<void()>& work);

}  // namespace twofilter::test
