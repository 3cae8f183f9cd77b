#include "maps/nmea_epochs.hpp"

#include <algorithm>
#include <cmath>

#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

constexpr double whole_day = 86'400;

bool is_one_run(std::optional<double> before, double after) {
  constexpr double longest_step = 600;
  return before && std::abs(std::remainder(after - *before, whole_day)) <= longest_step;
}

/// Within a run, sentences may also come a little late.
std::int64_t midnights_between(std::optional<double> before, double after) {
  const std::int64_t nearest = std::llround((before.value_or(after) - after) / whole_day);
  return is_one_run(before, after) ? nearest : std::max<std::int64_t>(nearest, 0);
}

/// Of the first that has a time, from the first that has a date.
std::optional<std::int64_t> day_from_later(const std::deque<Epoch>& epochs, bool within_run) {
  std::int64_t midnights = 0;
  std::optional<double> last;
  for (const Epoch& each : epochs) {
    if (!each.seconds || (each.claimed_day && !each.day && !within_run)) continue;
    if (within_run && last && !is_one_run(last, *each.seconds)) break;
    midnights += midnights_between(last, *each.seconds);
    if (each.day) return *each.day - midnights;
    last = each.seconds;
  }
  return {};
}

}  // namespace

bool EpochDays::needs_later_date(const std::deque<Epoch>& epochs) const {
  const Epoch& first = epochs.front();
  return !has_started_ ||
         (has_dates_ && first.seconds && !first.day && !is_one_run(last_seconds_, *first.seconds));
}

void EpochDays::find_first_day(const std::deque<Epoch>& epochs) {
  const std::optional<std::int64_t> day = day_from_later(epochs, false);
  has_started_ = true;
  has_dates_ = day.has_value();
  day_ = day.value_or(0);
}

std::int64_t EpochDays::day_of_first(const std::deque<Epoch>& epochs) const {
  // Some receivers change the date a moment before or after the time.
  constexpr double at_midnight = 3;
  const Epoch& first = epochs.front();
  const double seconds = first.seconds.value_or(0);
  const std::int64_t carried = day_ + midnights_between(last_seconds_, seconds);
  if (!has_dates_) return std::max<std::int64_t>(carried, 0);
  if (!is_one_run(last_seconds_, seconds)) return day_from_later(epochs, true).value_or(carried);
  const std::int64_t own = first.day.value_or(carried);
  return std::abs(own - carried) == 1 && std::abs(std::remainder(seconds, whole_day)) < at_midnight
             ? carried
             : own;
}

std::string EpochDays::time_of_first(const std::deque<Epoch>& epochs) {
  if (!has_started_) find_first_day(epochs);
  const Epoch& first = epochs.front();
  if (!first.seconds) return {};
  const std::int64_t day = day_of_first(epochs);
  if (has_dates_ && !first.day && std::abs(first.claimed_day.value_or(day) - day) > 1) return {};
  day_ = day;
  const double seconds = last_seconds_.emplace(*first.seconds);
  if (!has_dates_) return clock_time(static_cast<double>(day) * whole_day + seconds);
  const bool is_leap_second = seconds >= whole_day;
  std::string text = iso_time(day, seconds - (is_leap_second ? 1 : 0), true);
  if (is_leap_second) text.replace(text.rfind(':') + 1, 2, "60");
  return text;
}

}  // namespace twofilter::app
