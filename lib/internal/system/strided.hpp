// Moving numbers between a user's arrays and a kernel's records, which costs as much as a third of
// the smoothing if done carelessly.
#pragma once

#include <cstddef>

namespace twofilter::detail {

inline void copy_strided(const double* from, std::size_t from_stride, double* to,
                         std::size_t to_stride, std::size_t count) {
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) to[i * to_stride] = from[i * from_stride];
}

/// Asks for the memory of the next few steps while the kernel works. A processor does not follow
/// so many arrays by itself. A locality of 3 is the nearest cache, and 2 the next.
///
/// GCC drops a call that only prefetches, unless it is inlined at once. The same goes for a
/// caller that does nothing else.
template <int Locality, class T>
[[gnu::always_inline]] inline void prefetch(const T* first, const T* end) {
  constexpr std::ptrdiff_t line = 64 / sizeof(T);
  for (std::ptrdiff_t i = 0; i < end - first; i += line) __builtin_prefetch(first + i, 0, Locality);
}

}  // namespace twofilter::detail
