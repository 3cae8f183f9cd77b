// The first touch of a large result's memory can take longer than working it out.
#pragma once

#include <cstddef>
#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace twofilter::detail {

/// For an array that is about to be filled. It is only advice, which the system may ignore.
inline void ask_for_large_pages([[maybe_unused]] double* first,
                                [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = 2U << 20U;
  void* start = first;
  std::size_t bytes = count * sizeof(double);
  if (std::align(page, 2 * page, start, bytes) != nullptr)
    madvise(start, bytes - bytes % page, MADV_HUGEPAGE);
#endif
}

}  // namespace twofilter::detail
