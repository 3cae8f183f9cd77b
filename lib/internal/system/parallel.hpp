// Takes numbered pieces of work that share nothing, and runs them on threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <exception>
#include <future>
#include <mutex>
#include <thread>
#include <vector>

#include "system/interruption.hpp"

namespace twofilter::detail {

/// The number of threads that an option stands for.
inline std::size_t thread_count(std::size_t option) {
  constexpr std::size_t most = 256;
  return std::clamp<std::size_t>(option > 0 ? option : std::thread::hardware_concurrency(), 1,
                                 most);
}

/// Calls `work(i, worker)` for each i below `count`, on up to `threads` threads; 0 is
/// one per core. Worker 0 is the calling thread. After an exception no more work starts, and that
/// of the least i is thrown.
template <class Work>
void parallel_for(std::size_t count, std::size_t threads, Work work) {
  std::atomic<std::size_t> next = 0;
  std::mutex failure_mutex;
  std::exception_ptr failure;
  std::size_t failed_at = count;
  const auto loop = [&](std::size_t worker) {
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        check_interruption();
        work(i, worker);
      } catch (...) {
        next = count;
        const std::scoped_lock lock(failure_mutex);
        if (i < failed_at) failure = std::current_exception();
        failed_at = std::min(failed_at, i);
      }
    }
  };
  Interruption* const interruption = current_interruption;
  std::vector<std::future<void>> helpers;
  for (std::size_t i = 1; i < std::min(thread_count(threads), count); ++i) {
    try {
      helpers.push_back(std::async(std::launch::async, [&, i] {
        current_interruption = interruption;
        loop(i);
      }));
    } catch (const std::system_error&) {
      break;  // under a cap on threads or memory, those that there are do the work
    }
  }
  loop(0);
  for (const std::future<void>& helper : helpers) {
    while (helper.wait_for(Interruption::interval) != std::future_status::ready) {
      if (interruption != nullptr) interruption->is_requested();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace twofilter::detail
