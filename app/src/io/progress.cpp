#include "io/progress.hpp"

#include <unistd.h>

#include <iostream>

namespace twofilter::app {

using namespace std::chrono_literals;

Progress::Progress(std::string activity)
    : activity_(std::move(activity)), next_(std::chrono::steady_clock::now() + 500ms) {}

Progress::~Progress() {
  if (shown_) std::cerr << "\r\033[K" << std::flush;
}

void Progress::operator()(double share) {
  const auto now = std::chrono::steady_clock::now();
  if (now < next_) return;
  next_ = now + 200ms;
  if (isatty(STDERR_FILENO) == 0) return;
  shown_ = true;
  std::cerr << "\rtwofilter: " << activity_ << ' ' << static_cast<int>(100 * share) << '%'
            << std::flush;
}

}  // namespace twofilter::app
