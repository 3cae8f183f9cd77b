// A queue with random access, for the steps of a stream. Positions are not checked.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

namespace twofilter::detail {

/// A queue that allocates only when it grows past its largest size so far. std::deque allocates as
/// it moves along.
template <class T>
class Ring {
 public:
  Ring() = default;
  /// Copies no entry that has gone.
  Ring(const Ring& other) : size_(other.size_) {
    slots_.reserve(other.slots_.size());
    for (std::size_t i = 0; i < size_; ++i) slots_.emplace_back(other[i]);
    slots_.resize(other.slots_.size());
  }
  Ring(Ring&&) noexcept = default;
  Ring& operator=(Ring&&) noexcept = default;

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  T& operator[](std::size_t i) { return *slots_[place(i)]; }
  const T& operator[](std::size_t i) const { return *slots_[place(i)]; }
  [[nodiscard]] const T& back() const { return (*this)[size_ - 1]; }

  template <class Value = T>
  T& push_back(Value&& value) {
    free_slot() = std::forward<Value>(value);
    return (*this)[size_++];
  }

  /// The new entry may be one that has gone, as it was left: the caller sets all its parts.
  T& insert_used(std::size_t at) {
    if (std::optional<T>& slot = free_slot(); !slot) slot = T();
    for (std::size_t i = size_++; i > at; --i) std::swap((*this)[i], (*this)[i - 1]);
    return (*this)[at];
  }

  void erase(std::size_t at) {
    for (std::size_t i = at; i + 1 < size_; ++i) std::swap((*this)[i], (*this)[i + 1]);
    --size_;
  }

  void pop_front() {
    first_ = place(1);
    --size_;
  }

  void truncate(std::size_t size) { size_ = std::min(size_, size); }

 private:
  std::optional<T>& free_slot() {
    if (size_ == slots_.size()) {
      std::rotate(slots_.begin(), slots_.begin() + static_cast<std::ptrdiff_t>(first_),
                  slots_.end());
      first_ = 0;
      slots_.resize(size_ + size_ / 4 + 2);
    }
    return slots_[place(size_)];
  }

  [[nodiscard]] std::size_t place(std::size_t i) const {
    return first_ + i < slots_.size() ? first_ + i : first_ + i - slots_.size();
  }

  std::vector<std::optional<T>> slots_;
  std::size_t first_ = 0;
  std::size_t size_ = 0;
};

}  // namespace twofilter::detail
