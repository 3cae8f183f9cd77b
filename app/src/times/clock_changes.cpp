#include "times/clock_changes.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <numbers>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

constexpr double clock_change = 3600;

/// Whether clocks may change at this local time: at night, at a weekend, in spring or autumn.
bool may_change_clocks(double local) {
  using namespace std::chrono;
  const sys_seconds after(seconds(std::llround(std::floor(local + clock_change))));
  const sys_days date = floor<days>(after);
  const unsigned month{year_month_day(date).month()};
  return weekday(date).iso_encoding() >= 5 && after - date < 5h &&
         ((month >= 2 && month <= 4) || (month >= 9 && month <= 11));
}

/// In degrees of latitude if the places are geographic. Only ratios of these are used.
double distance_between(const std::array<double, 2>& from, const std::array<double, 2>& to,
                        bool geographic) {
  const double across = to[1] - from[1];
  return std::hypot(to[0] - from[0], geographic ? std::remainder(across, 360) *
                                                      std::cos(from[0] * std::numbers::pi / 180)
                                                : across);
}

}  // namespace

/// By how much the clock may have jumped since the last fix, to judge by the times alone.
double ClockChanges::jump_before(double time, double origin) const {
  const double step = time - last_[0].time;
  const double last_step = last_[0].time - last_[1].time;
  const double step_before = last_[1].time - last_[2].time;
  const double usual = std::fmin(last_step, step_before);
  if (!(usual > 0 && usual <= clock_change / 2)) return 0;
  const double hours = std::floor(time / clock_change) - std::floor(last_[0].time / clock_change);
  const bool goes_back =
      hours == 0 &&
      step < -std::max(clock_change / 4, std::min(3 * usual, clock_change - 1.5 * usual));
  const bool goes_on = hours == 2 && std::abs(step - clock_change - usual) <= usual / 2;
  if (!(goes_back || goes_on) || !may_change_clocks(origin + last_[0].time)) return 0;
  return goes_on ? clock_change : -clock_change;
}

/// A jump is borne out if it lets a target that was under way keep its speed and its direction.
ClockChanges::Verdict ClockChanges::weigh(const Fix& next, double jump, bool geographic) const {
  constexpr double least_straightness = 0.9;
  const double interval = next.time - last_[0].time - jump;
  const double move = distance_between(last_[0].place, next.place, geographic);
  double length = 0;
  double slowest = INFINITY;
  double fastest = 0;
  std::size_t steps = 0;
  for (; steps + 1 < last_.size() && last_[steps].time > last_[steps + 1].time; ++steps) {
    const double own = distance_between(last_[steps + 1].place, last_[steps].place, geographic);
    const double speed = own / (last_[steps].time - last_[steps + 1].time);
    length += own;
    slowest = std::min(slowest, speed);
    fastest = std::max(fastest, speed);
  }
  // The two readings of the times give speeds that differ by this factor. The further apart they
  // are, the less steady the target need be to tell them apart.
  const double contrast = 1 + clock_change / interval;
  const double slack = std::pow(contrast, 1.0 / 6);
  const double speed = move / interval;
  const bool keeps_speed = speed * slack > fastest && speed < slowest * slack;
  const bool keeps_direction = distance_between(last_[steps].place, next.place, geographic) >
                               least_straightness * (length + move);
  if (steps >= 2 && keeps_speed && keeps_direction) return Verdict::jump;
  const double usual_speed = length / (last_[0].time - last_[steps].time);
  return speed > usual_speed * std::sqrt(contrast) ? Verdict::no_jump : Verdict::open;
}

std::optional<std::string> ClockChanges::follow(const TimeFormat& format,
                                                const TrackColumns& columns, double time,
                                                const double* values) {
  if (!format.may_be_local()) return {};
  const Fix next{time, {values[0], columns.axes > 1 ? values[1] : 0}};
  if (std::isnan(time + next.place[0] + next.place[1]) || time == last_[0].time) return {};
  const double jump = jump_before(time, format.start());
  const Verdict verdict = jump == 0 ? Verdict::no_jump : weigh(next, jump, columns.geographic);
  std::shift_right(last_.begin(), last_.end(), 1);
  last_[0] = next;
  if (verdict == Verdict::no_jump) return {};
  const char* way = jump < 0 ? "back" : "forward";
  const char* season = jump < 0 ? "autumn" : "spring";
  if (verdict == Verdict::jump) {
    throw InputError(
        fmt::format("the clock steps {} by an hour, as local time does in {}; name its zone with "
                    "--time-zone, or give --time-zone UTC to take the times as they stand",
                    way, season));
  }
  return fmt::format(
      "the times are taken as they stand, though the clock may have stepped {} by an hour here; if "
      "it is local time, name its zone with --time-zone",
      way);
}

}  // namespace twofilter::app
