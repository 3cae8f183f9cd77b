// Shows on standard error that a long run is going on, and how far it has got.
#pragma once

#include <atomic>
#include <condition_variable>
#include <string>
#include <thread>

namespace twofilter::app {

/// While it lives, and if standard error is a terminal, a line there has its activity, the seconds
/// so far and any share that is done. It appears after half a second, and clears up after itself.
class Progress {
 public:
  explicit Progress(std::string activity);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// `share` is from 0 to 1.
  void operator()(double share) { percent_ = static_cast<int>(100 * share); }

  /// Writes a line to standard error, in place of any that shows progress.
  static void say(const std::string& line);

 private:
  void show_until_ended();

  std::string activity_;
  std::atomic<int> percent_ = 0;
  bool has_ended_ = false;
  std::condition_variable ended_;
  std::thread thread_;
};

/// Runs `work` under a Progress.
template <class Work>
auto showing(std::string activity, Work work) {
  const Progress progress(std::move(activity));
  return work();
}

}  // namespace twofilter::app
