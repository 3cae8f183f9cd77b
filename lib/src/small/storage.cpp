#include "small/storage.hpp"

#include <array>
#include <bit>
#include <new>
#include <utility>

namespace twofilter::small {
namespace {

constexpr std::size_t least_block = 32;
constexpr std::size_t block_sizes = 10;  // doubling, so up to 16 KiB
constexpr std::size_t most_bytes_per_size = 512U << 10U;

struct FreeBlock {
  FreeBlock* next;
};

struct FreeList {
  FreeBlock* first;
  std::size_t room;  ///< in blocks
};

// Plain data, so that it is still there for matrices that outlive their thread's other objects.
thread_local std::array<FreeList, block_sizes> free_lists{};

/// Gives the lists their room, and empties them when the thread ends.
struct FreeListOwner {
  FreeListOwner() {
    for (std::size_t i = 0; i < block_sizes; ++i)
      free_lists[i].room = most_bytes_per_size / (least_block << i);
  }
  FreeListOwner(const FreeListOwner&) = delete;
  FreeListOwner& operator=(const FreeListOwner&) = delete;
  ~FreeListOwner() {
    for (FreeList& list : free_lists) {
      while (list.first != nullptr) ::operator delete(std::exchange(list.first, list.first->next));
      list.room = 0;
    }
  }
};

std::size_t size_number(std::size_t bytes) { return std::bit_width((bytes - 1) / least_block); }

}  // namespace

void* take_block(std::size_t bytes) {
  const std::size_t number = size_number(bytes);
  if (number >= block_sizes) return ::operator new(bytes);
  FreeList& list = free_lists[number];
  if (list.first == nullptr) {
    [[maybe_unused]] thread_local const FreeListOwner owner;
    return ::operator new(least_block << number);
  }
  ++list.room;
  return std::exchange(list.first, list.first->next);
}

void return_block(void* block, std::size_t bytes) noexcept {
  const std::size_t number = size_number(bytes);
  if (number >= block_sizes || free_lists[number].room == 0) return ::operator delete(block);
  FreeList& list = free_lists[number];
  --list.room;
  list.first = new (block) FreeBlock{list.first};
}

}  // namespace twofilter::small
