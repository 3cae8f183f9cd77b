#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <vector>

namespace twofilter::bench {

using Work = std::function<void()>;

inline double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

/// Seconds per call, over enough calls to fill 20 ms.
inline double seconds_for(const Work& work) {
  using Clock = std::chrono::steady_clock;
  const Clock::time_point start = Clock::now();
  for (int calls = 1;; ++calls) {
    work();
    const double elapsed = std::chrono::duration<double>(Clock::now() - start).count();
    if (elapsed > 0.02) return elapsed / calls;
  }
}

struct Comparison {
  double ours;
  double baseline;
  double ratio;  ///< baseline time over ours
};

/// Medians of turns taken in alternation, so that a busy machine slows both sides alike.
inline Comparison compare(const Work& ours, const std::function<double()>& time_baseline,
                          int turns) {
  std::vector<double> our_times;
  std::vector<double> their_times;
  std::vector<double> ratios;
  for (int turn = 0; turn < turns; ++turn) {
    our_times.push_back(seconds_for(ours));
    their_times.push_back(time_baseline());
    ratios.push_back(their_times.back() / our_times.back());
  }
  return {median(our_times), median(their_times), median(ratios)};
}

}  // namespace twofilter::bench
