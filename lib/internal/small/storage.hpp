// Memory for matrices whose size is known only at run time. They come and go at every step, so each
// thread keeps some of the small blocks that it frees, and uses them again.
#pragma once

#include <cstddef>
#include <vector>

namespace twofilter::small {

void* take_block(std::size_t bytes);
/// On any thread, and with the size that was asked for.
void return_block(void* block, std::size_t bytes) noexcept;

template <class T>
struct BlockAllocator {
  using value_type = T;

  BlockAllocator() = default;
  template <class Other>
  BlockAllocator(const BlockAllocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(take_block(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) { return_block(block, count * sizeof(T)); }
  bool operator==(const BlockAllocator& /*other*/) const { return true; }
};

template <class T>
using Storage = std::vector<T, BlockAllocator<T>>;

}  // namespace twofilter::small
