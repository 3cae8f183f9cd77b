#include "stream/buffered_timeline.hpp"

#include "sensors/elimination.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// An arrival that comes before fewer others is taken in at once.
constexpr std::size_t very_late = 64;

/// Whether the filter can neither refuse it nor set it aside.
bool is_harmless(const StepModel& model, const Arrival& arrival) {
  constexpr double vast = 1e50;
  bool harmless = model.is_linear() && model.moves_freely() && model.hypotheses() == 1 &&
                  !model.is_robust() && std::abs(arrival.time) < vast;
  for_each_reading(model, arrival, [&](const Reading& reading) {
    const Elimination noise(reading.facts + fact::noise, reading.count, reading.values);
    for (std::size_t i = 0; i < reading.count; ++i) {
      harmless = harmless && (std::isnan(reading.values[i]) ||
                              (std::abs(reading.values[i]) < vast && noise.variance(i) > 1 / vast));
    }
  });
  return harmless;
}

}  // namespace

BufferedTimeline::BufferedTimeline(BufferedTimeline&& other) noexcept
    : line_(std::move(other.line_)),
      waiting_(std::move(other.waiting_)),
      has_waiting_(other.has_waiting_.exchange(false)) {}

BufferedTimeline& BufferedTimeline::operator=(BufferedTimeline&& other) noexcept {
  line_ = std::move(other.line_);
  waiting_ = std::move(other.waiting_);
  has_waiting_ = other.has_waiting_.exchange(false);
  return *this;
}

bool BufferedTimeline::try_to_defer(Arrival& arrival, std::size_t first, const Lag& lag) {
  if (!has_waiting_) {
    const std::size_t size = line_.size();
    if (size < first + very_late || arrival.time >= line_[size - very_late].time ||
        line_.is_capped())
      return false;
    waiting_ = {{}, first, size, line_[first].time, line_[size - 1].time};
  }
  const double earliest = std::min(waiting_.earliest, arrival.time);
  const double latest = std::max(waiting_.latest, arrival.time);
  if (lag.has_passed(waiting_.all - first, latest - earliest) ||
      !is_harmless(*line_.model(), arrival))
    return false;
  waiting_.arrivals.push_back(std::move(arrival));
  waiting_.earliest = earliest;
  waiting_.latest = latest;
  ++waiting_.all;
  has_waiting_ = true;
  return true;
}

// Only a motion that overflows can fail here. The arrivals that it fails on are then left out.
void BufferedTimeline::catch_up() const {
  const std::scoped_lock lock(catching_up_);
  if (!has_waiting_) return;
  Timeline line = line_;
  std::exception_ptr error;
  if (!succeeds([&] { line.add_all(waiting_.arrivals, waiting_.first); })) {
    line = Timeline(line_);
    for (const Arrival& arrival : waiting_.arrivals) {
      const std::size_t position = line.insert(Arrival(arrival), waiting_.first);
      if (!succeeds([&] { line.add(position); }, &error)) line.remove(position);
    }
  }
  line_ = std::move(line);
  waiting_.arrivals.clear();
  has_waiting_ = false;
  if (error) std::rethrow_exception(error);
}

}  // namespace twofilter::detail
