#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

namespace twofilter::detail {

/// Calls `work(i, on_calling_thread)` for each i below `count`, on up to `threads` threads; 0 is
/// one per core. After an exception no more work starts, and that of the least i is thrown.
template <class Work>
void parallel_for(std::size_t count, std::size_t threads, Work work) {
  if (threads == 0) threads = std::thread::hardware_concurrency();
  std::atomic<std::size_t> next = 0;
  std::mutex failure_mutex;
  std::exception_ptr failure;
  std::size_t failed_at = count;
  const auto loop = [&](bool on_calling_thread) {
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        work(i, on_calling_thread);
      } catch (...) {
        next = count;
        const std::scoped_lock lock(failure_mutex);
        if (i < failed_at) failure = std::current_exception();
        failed_at = std::min(failed_at, i);
      }
    }
  };
  {
    constexpr std::size_t most_threads = 256;
    std::vector<std::jthread> helpers;
    for (std::size_t i = 1; i < std::min({threads, count, most_threads}); ++i)
      helpers.emplace_back(loop, false);
    loop(true);
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace twofilter::detail
