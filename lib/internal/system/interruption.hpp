// Lets the caller of a long computation stop it, as Python does for Ctrl-C. Long loops call
// `check_interruption`, which does nothing unless an Interruption is alive.
#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <thread>
#include <utility>

namespace twofilter::detail {

/// No twofilter::Error, so that nothing takes it for the fault of one track.
struct Interrupted : std::exception {};

class Interruption;
inline thread_local Interruption* current_interruption = nullptr;

/// While it lives, its thread asks from time to time whether to stop. Threads that work for that
/// one go by its answer.
class Interruption {
 public:
  static constexpr std::chrono::milliseconds interval{50};

  explicit Interruption(std::function<bool()> ask)
      : ask_(std::move(ask)), outer_(std::exchange(current_interruption, this)) {}
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption() { current_interruption = outer_; }

  bool is_requested() {
    if (!requested_ && std::this_thread::get_id() == owner_ && Clock::now() >= next_) {
      requested_ = ask_();
      next_ = Clock::now() + interval;
    }
    return requested_;
  }

  /// For the end of the work, which may have come after the answer and before the next check.
  void throw_if_requested() const {
    if (requested_) throw Interrupted();
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::function<bool()> ask_;
  Interruption* outer_;
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point next_ = Clock::now() + interval;
  std::atomic<bool> requested_ = false;
};

/// A step whose record has more numbers than this takes long enough to need a check of its own.
inline constexpr std::size_t slow_record = 20'000;

inline void check_interruption() {
  if (current_interruption != nullptr && current_interruption->is_requested()) throw Interrupted();
}

/// Runs work that the caller can do without, such as trying a user's function at a state of our
/// own choosing, where it may throw anything. Only an interruption passes.
template <class Work>
bool succeeds(Work work, std::exception_ptr* failure = nullptr) {
  try {
    work();
    return true;
  } catch (const Interrupted&) {
    throw;
  } catch (const std::exception&) {
    if (failure != nullptr && !*failure) *failure = std::current_exception();
    return false;
  }
}

}  // namespace twofilter::detail
