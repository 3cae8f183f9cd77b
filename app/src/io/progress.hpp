// Takes the share of a run that is done, and shows it on standard error.
#pragma once

#include <chrono>
#include <string>

namespace twofilter::app {

/// Shows how far a long run has got, if standard error is a terminal, and clears up after itself.
class Progress {
 public:
  explicit Progress(std::string activity);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// `share` is from 0 to 1.
  void operator()(double share);

 private:
  std::string activity_;
  std::chrono::steady_clock::time_point next_;
  bool shown_ = false;
};

}  // namespace twofilter::app
