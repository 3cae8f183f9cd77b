// Memory for matrices of SIMD lanes whose size is known only at run time. They come and go at every
// step in a few sizes, so a freed block waits for the next matrix of its size.
//
// All here is a template over the number type, so that no code is shared between processors.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory_resource>
#include <new>
#include <utility>

namespace twofilter::small {

/// Serves every such matrix of this thread while it exists, and must outlive them.
template <class V>
class Arena {
 public:
  /// No matrix may have more than `largest` entries.
  Arena(std::size_t largest, std::pmr::memory_resource* memory)
      : memory_(memory),
        chunk_size_(std::max(least_chunk_bytes / sizeof(V), 4 * largest)),
        outer_(std::exchange(current, this)) {
    free_ = static_cast<Link**>(fresh((largest + 1) * sizeof(Link) / sizeof(V) + 1));
    for (std::size_t i = 0; i <= largest; ++i) free_[i] = nullptr;
  }
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() {
    current = outer_;
    while (chunks_ != nullptr)
      memory_->deallocate(std::exchange(chunks_, chunks_->next), chunk_size_ * sizeof(V), line);
  }

  static V* take(std::size_t count) {
    Link*& first = current->free_[count];
    if (first == nullptr) return static_cast<V*>(current->fresh(count));
    return static_cast<V*>(static_cast<void*>(std::exchange(first, first->next)));
  }

  static void give_back(V* block, std::size_t count) {
    Link*& first = current->free_[count];
    first = new (block) Link{first};
  }

 private:
  struct Link {
    Link* next;
  };

  static constexpr std::size_t least_chunk_bytes = 1U << 20U;
  static constexpr std::size_t line = 64;
  static inline thread_local Arena* current = nullptr;

  [[gnu::noinline]] void* fresh(std::size_t count) {
    if (count > room_) {
      void* chunk = memory_->allocate(chunk_size_ * sizeof(V), line);
      chunks_ = new (chunk) Link{chunks_};
      next_ = static_cast<V*>(chunk) + 1;
      room_ = chunk_size_ - 1;
    }
    room_ -= count;
    return std::exchange(next_, next_ + count);
  }

  std::pmr::memory_resource* memory_;
  std::size_t chunk_size_;
  Arena* outer_;
  Link* chunks_ = nullptr;
  V* next_ = nullptr;
  std::size_t room_ = 0;
  Link** free_ = nullptr;  // by size
};

/// Numbers in the thread's arena.
template <class V>
class ArenaValues {
 public:
  ArenaValues() = default;
  ArenaValues(const ArenaValues& other)
      : size_(other.size_), first_(size_ > 0 ? Arena<V>::take(size_) : nullptr) {
    V* to = first_;
    for (const V *from = other.first_, *end = from + size_; from != end; ++from) *to++ = *from;
  }
  ArenaValues(ArenaValues&& other) noexcept
      : size_(std::exchange(other.size_, 0)), first_(other.first_) {}
  ArenaValues& operator=(ArenaValues other) noexcept {
    std::swap(size_, other.size_);
    std::swap(first_, other.first_);
    return *this;
  }
  ~ArenaValues() {
    if (size_ > 0) Arena<V>::give_back(first_, size_);
  }

  /// Only while it is empty. They are left unset.
  void take(std::size_t size) {
    size_ = size;
    if (size > 0) first_ = Arena<V>::take(size);
  }

  [[nodiscard]] V* begin() { return first_; }
  [[nodiscard]] V* end() { return first_ + size_; }
  V& operator[](std::ptrdiff_t i) { return first_[i]; }
  const V& operator[](std::ptrdiff_t i) const { return first_[i]; }
  V* data() { return first_; }
  [[nodiscard]] const V* data() const { return first_; }

 private:
  std::size_t size_ = 0;
  V* first_ = nullptr;
};

}  // namespace twofilter::small
