#include "io/progress.hpp"

#include <unistd.h>

#include <iostream>
#include <mutex>
#include <system_error>
#include <utility>

namespace twofilter::app {
namespace {

std::mutex terminal_mutex;
bool shows_progress = false;

void clear_progress() {
  if (std::exchange(shows_progress, false)) std::cerr << "\r\033[K" << std::flush;
}

}  // namespace

Progress::Progress(std::string activity) : activity_(std::move(activity)) {
  try {
    if (isatty(STDERR_FILENO) != 0) thread_ = std::thread([this] { show_until_ended(); });
  } catch (const std::system_error&) {  // the work goes on without it
  }
}

Progress::~Progress() {
  if (!thread_.joinable()) return;
  {
    const std::scoped_lock lock(terminal_mutex);
    has_ended_ = true;
    clear_progress();
  }
  ended_.notify_one();
  thread_.join();
}

void Progress::say(const std::string& line) {
  const std::scoped_lock lock(terminal_mutex);
  clear_progress();
  std::cerr << line << '\n';
}

void Progress::show_until_ended() {
  using namespace std::chrono;
  const auto start = steady_clock::now();
  std::unique_lock lock(terminal_mutex);
  for (auto wait = 500ms; !ended_.wait_for(lock, wait, [&] { return has_ended_; }); wait = 250ms) {
    shows_progress = true;
    std::cerr << "\rtwofilter: " << activity_;
    if (const int percent = percent_; percent > 0) std::cerr << ' ' << percent << '%';
    std::cerr << ", " << duration_cast<seconds>(steady_clock::now() - start).count() << " s\033[K"
              << std::flush;
  }
}

}  // namespace twofilter::app
