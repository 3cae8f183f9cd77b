// A Timeline whose arrivals may wait until something is asked of it. One that comes very late makes
// the filter run through all later ones again, and those that wait share one such run.
#pragma once

#include <atomic>
#include <mutex>

#include "stream/timeline.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {

class BufferedTimeline {
 public:
  explicit BufferedTimeline(Timeline line) : line_(std::move(line)) {}
  BufferedTimeline(const BufferedTimeline& other) : line_(*other) {}
  BufferedTimeline(BufferedTimeline&& other) noexcept;
  BufferedTimeline& operator=(BufferedTimeline&& other) noexcept;

  /// With all arrivals in it. Several threads may ask at once.
  const Timeline& operator*() const { return caught_up(); }
  Timeline& operator*() { return caught_up(); }
  const Timeline* operator->() const { return &caught_up(); }
  Timeline* operator->() { return &caught_up(); }

  /// Those in the Timeline, and those that wait.
  [[nodiscard]] std::size_t size() const { return has_waiting_ ? waiting_.all : line_.size(); }

  /// Takes the arrival, if it gains by waiting and nothing depends on it yet: the lag must not pass
  /// any from position `first` on.
  bool try_to_defer(Arrival& arrival, std::size_t first, const Lag& lag);

 private:
  struct Waiting {
    std::vector<Arrival> arrivals{};
    std::size_t first = 0;
    /// The number of all arrivals, and the range of their times from `first` on.
    std::size_t all = 0;
    double earliest = 0;
    double latest = 0;
  };

  Timeline& caught_up() const {
    if (has_waiting_) catch_up();
    return line_;
  }
  void catch_up() const;

  mutable Timeline line_;
  mutable Waiting waiting_;
  mutable std::atomic<bool> has_waiting_ = false;
  mutable std::mutex catching_up_;
};

}  // namespace twofilter::detail
