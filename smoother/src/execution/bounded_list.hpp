// The memory of a kernel's trace. It assumes that no more is pushed than was set aside.
#pragma once

#include <cstddef>
#include <memory>
#include <memory_resource>
#include <span>
#include <utility>

#include "system/strided.hpp"

namespace twofilter::kernel {

/// A sequence whose room is set aside beforehand. Unlike a vector's, its items are made in place
/// and without a test, which would cut a kernel's loop into pieces that cannot overlap.
template <class T>
class BoundedList {
 public:
  explicit BoundedList(std::pmr::memory_resource* memory) : allocator_(memory) {}
  BoundedList(const BoundedList&) = delete;
  BoundedList& operator=(const BoundedList&) = delete;
  ~BoundedList() { release(); }

  /// Empties the tape, and leaves room for at least so many items.
  void reset(std::size_t capacity) {
    clear();
    if (capacity <= room_.size()) return;
    release();
    room_ = {allocator_.allocate(capacity), capacity};
  }

  /// Appends what `make()` returns.
  template <class Make>
  void push(Make make) {
    new (room_.data() + size_) T(make());
    ++size_;
  }

  /// Asks for one half of the memory of so many items from `first` on, whether or not they are made
  /// yet.
  [[gnu::always_inline]] void prefetch(std::size_t first, std::size_t count, int half) const {
    const auto bytes = std::as_bytes(room_.subspan(first, count));
    const std::size_t size = bytes.size() / 2;
    detail::prefetch<3>(bytes.data() + half * size, bytes.data() + (half + 1) * size);
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] std::span<const T> items() const { return room_.first(size_); }

 private:
  void clear() { std::destroy_n(room_.data(), std::exchange(size_, 0)); }

  void release() {
    clear();
    if (!room_.empty()) allocator_.deallocate(room_.data(), room_.size());
    room_ = {};
  }

  std::pmr::polymorphic_allocator<T> allocator_;
  std::span<T> room_;
  std::size_t size_ = 0;
};

}  // namespace twofilter::kernel
