#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <vector>

namespace twofilter::detail {

/// Keeps the few large blocks that a kernel asks for, and hands them out again.
class Recycler final : public std::pmr::memory_resource {
 public:
  Recycler() = default;
  /// Blocks of more than `largest` bytes are not kept.
  explicit Recycler(std::size_t largest) : largest_(largest) {}
  Recycler(const Recycler&) = delete;
  Recycler& operator=(const Recycler&) = delete;
  ~Recycler() override {
    for (const Block& block : blocks_) upstream()->deallocate(block.start, block.size, alignment);
  }

 private:
  static constexpr std::size_t alignment = 64;

  struct Block {
    void* start;
    std::size_t size;
    bool in_use;
  };

  static std::pmr::memory_resource* upstream() { return std::pmr::new_delete_resource(); }

  void* do_allocate(std::size_t size, std::size_t /*alignment*/) override {
    if (size > largest_) return upstream()->allocate(size, alignment);
    auto block = std::ranges::find(blocks_, false, &Block::in_use);
    if (block == blocks_.end())
      block = blocks_.insert(block, {upstream()->allocate(size, alignment), size, false});
    if (block->size < size) {
      void* larger = upstream()->allocate(size, alignment);
      upstream()->deallocate(block->start, block->size, alignment);
      *block = {larger, size, false};
    }
    block->in_use = true;
    return block->start;
  }

  void do_deallocate(void* start, std::size_t size, std::size_t /*alignment*/) override {
    if (size > largest_) return upstream()->deallocate(start, size, alignment);
    std::ranges::find(blocks_, start, &Block::start)->in_use = false;
  }

  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  std::size_t largest_ = SIZE_MAX;
  std::vector<Block> blocks_;
};

}  // namespace twofilter::detail
