// Working memory that is used again from call to call. One pool serves one thread.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <tuple>
#include <vector>

namespace twofilter::detail {

/// Keeps the blocks that a pass of a kernel asks for, and hands them out again. The standard pools
/// would return the large ones, which are the costly ones to get back.
class MemoryPool final : public std::pmr::memory_resource {
 public:
  MemoryPool() = default;
  /// Blocks of more than `largest` bytes are not kept.
  explicit MemoryPool(std::size_t largest) : largest_(largest) {}
  MemoryPool(const MemoryPool&) = delete;
  MemoryPool& operator=(const MemoryPool&) = delete;
  ~MemoryPool() override {
    for (const Block& block : large_) upstream()->deallocate(block.start, block.size, alignment);
  }

 private:
  static constexpr std::size_t alignment = 64;
  static constexpr std::size_t largest_pooled = 1U << 15U;

  struct Block {
    void* start;
    std::size_t size;
    bool in_use;
  };

  static std::pmr::memory_resource* upstream() { return std::pmr::new_delete_resource(); }

  void* do_allocate(std::size_t size, std::size_t wanted_alignment) override {
    if (size <= largest_pooled) return small_.allocate(size, wanted_alignment);
    if (size > largest_) return upstream()->allocate(size, alignment);
    // The smallest free block that is large enough, or else the largest one, made larger.
    auto block = std::ranges::min_element(large_, {}, [&](const Block& each) {
      return std::tuple{each.in_use, each.size < size,
                        std::max(each.size, size) - std::min(each.size, size)};
    });
    if (block == large_.end() || block->in_use)
      block = large_.insert(block, {upstream()->allocate(size, alignment), size, false});
    if (block->size < size) {
      void* larger = upstream()->allocate(size, alignment);
      upstream()->deallocate(block->start, block->size, alignment);
      *block = {larger, size, false};
    }
    block->in_use = true;
    return block->start;
  }

  void do_deallocate(void* start, std::size_t size, std::size_t wanted_alignment) override {
    if (size <= largest_pooled) return small_.deallocate(start, size, wanted_alignment);
    if (size > largest_) return upstream()->deallocate(start, size, alignment);
    std::ranges::find(large_, start, &Block::start)->in_use = false;
  }

  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  std::size_t largest_ = SIZE_MAX;
  std::pmr::unsynchronized_pool_resource small_{{4, largest_pooled}, upstream()};
  std::vector<Block> large_;
};

}  // namespace twofilter::detail
