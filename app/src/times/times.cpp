#include "times/times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <limits>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr double hour = 3600;
constexpr double day = 86'400;

[[noreturn]] void refuse_time(std::string_view cell, std::string_view why) {
  throw InputError(fmt::format("{} {}", in_quotes(cell), why));
}

std::chrono::sys_days day_of(double moment) {
  return std::chrono::sys_days(std::chrono::days(std::llround(std::floor(moment / day))));
}

}  // namespace

TimeFormat::TimeFormat(const TimeCells& times, const TimeHints& hints)
    : spelling_(detect_spelling(times, hints)), hints_(hints), is_whole_(times.is_whole) {
  if (std::ranges::count(words_of(times.column), "gpst") > 0) hints_.is_gps_time = true;
  if (!hints.zone.empty()) zone_.emplace(hints.zone);
  for (std::size_t i = 0; spelling_.unit == 0 && i < times.count; ++i) {
    const std::string_view cell = times.cell(i);
    if (cell.find("59:60") == std::string_view::npos && cell.find("5960") == std::string_view::npos)
      continue;
    const auto written = parse_written_time(cell, spelling_.pattern);
    if (const auto days = written ? written->days(spelling_.order) : std::nullopt)
      note_leap_second(*written, in_utc(*written, *days, cell) + static_cast<double>(*days) * day);
  }
}

/// Elsewhere a second of 60 is one of 59.9996 that has been rounded.
void TimeFormat::note_leap_second(const WrittenTime& written, double moment) {
  using namespace std::chrono;
  const double whole = std::floor(moment);
  if (!written.has_second_sixty || std::fmod(whole, hour) != 0) return;
  const year_month_day date(day_of(whole + app::day / 2));
  const bool ends_half_year = date.day() == 1d && (date.month() == January || date.month() == July);
  const auto place = std::ranges::lower_bound(leaps_, whole);
  if (ends_half_year && written.has_date && (place == leaps_.end() || *place != whole))
    leaps_.insert(place, whole);
}

double TimeFormat::read(std::string_view cell) {
  if (cell.empty() || (!is_digit(cell[0]) && is_missing(cell)))
    return std::numeric_limits<double>::quiet_NaN();
  return spelling_.unit > 0 ? read_number(cell) : read_written(cell);
}

double BadTimes::read(TimeFormat& format, std::string_view cell, std::size_t rows) {
  constexpr std::size_t least_rows = 10;
  constexpr std::size_t rows_for_each = 50;
  try {
    return format.read(cell);
  } catch (const BadTime&) {
    if (rows < least_rows || ++count_ > std::max<std::size_t>(rows / rows_for_each, 1)) throw;
    return std::numeric_limits<double>::quiet_NaN();
  }
}

std::string BadTimes::note(std::string_view cell) {
  return fmt::format(
      "{} is no time as the others are, so its row has none, nor has any other like it",
      in_quotes(cell));
}

double TimeFormat::read_number(std::string_view cell) {
  const double unit = spelling_.unit;
  auto number = number_with_either_mark(cell, hints_.decimal);
  if (!number && time_unit_named(without_unit(cell).second) > 0) {
    const auto [digits, suffix] = without_unit(cell);
    if (suffix_.empty()) suffix_ = suffix;
    if (suffix == suffix_) number = number_with_either_mark(digits, hints_.decimal);
  }
  if (!number || !(std::abs(*number * unit) < 1e15)) {
    throw BadTime(
        fmt::format("{} is not a time in {}, as the others are", in_quotes(cell), description()));
  }
  if (!origin_)
    origin_ =
        *number * unit > 1e8 && unit <= 1 ? static_cast<std::int64_t>(*number * unit / day) : 0;
  if (unit >= 1) return *number * unit - static_cast<double>(*origin_) * day;

  // Nanoseconds since 1970 have more digits than a double.
  const double per_second = std::round(1 / unit);
  std::int64_t whole = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), whole);
  const auto start = static_cast<double>(*origin_) * day;
  if (error != std::errc() || end != cell.data() + cell.size() || per_second > 1e18)
    return std::fma(-start, per_second, *number) / per_second;
  const auto [seconds, rest] = std::div(whole, static_cast<std::int64_t>(per_second));
  return std::fma(static_cast<double>(seconds) - start, per_second, static_cast<double>(rest)) /
         per_second;
}

/// In seconds since the start of its day.
double TimeFormat::in_utc(const WrittenTime& written, std::int64_t days,
                          std::string_view cell) const {
  if (written.has_two_fields && spelling_.is_stopwatch) return written.seconds / 60;
  if (!zone_ || written.has_zone || !written.has_date) return written.seconds;
  const auto offset = zone_->offset_at(static_cast<double>(days) * day + written.seconds);
  if (!offset)
    refuse_time(cell, fmt::format("is skipped by the clocks of {}; see --time-zone", hints_.zone));
  return written.seconds - *offset;
}

void TimeFormat::check_like_first(const WrittenTime& written, std::string_view cell) {
  const bool is_open = hints_.order == DateOrder::detect;
  if (written.order_unknown && spelling_.order == DateOrder::detect && !first_->order_unknown)
    refuse_time(cell, "may have the day or the month first; say with --date-order");
  if (is_open && !is_whole_ && written.year_may_lead && spelling_.order != DateOrder::year_first &&
      written.year != first_->year && written.day == first_->day && written.month == first_->month)
    refuse_time(cell, "may have the year first; say with --date-order");
  if (written.has_zone != first_->has_zone && !zone_ && !hints_.is_utc)
    refuse_time(cell, "and the first time do not both have a time zone; give one with --time-zone");
  if (written.has_date != first_->has_date)
    refuse_time(cell, "and the first time do not both have a date");
  if (written.is_stopwatch && !spelling_.is_stopwatch)
    refuse_time(cell, "may be minutes and seconds; say with --time-format %M:%S");
  // Two fields have been read as hours and minutes, so a stopwatch's hour is 60 of those.
  if (spelling_.is_stopwatch && written.has_two_fields && latest_ < 60 * hour &&
      written.seconds < latest_ - 55 * hour)
    refuse_time(
        cell,
        "may be in the next hour; save the hours too, or give --time-format %M:%S if it is not");
  if (hints_.pattern.empty() && !spelling_.is_stopwatch && !written.has_date &&
      latest_ < 25 * hour && written.seconds < latest_ - 20 * hour)
    refuse_time(cell,
                "may be on the next day; give the dates too, with --time DATE,TIME, or if the rows "
                "are in order, the times' form with --time-format");
  latest_ = written.seconds;
}

double TimeFormat::read_written(std::string_view cell) {
  const auto written = parse_written_time(cell, spelling_.pattern);
  if (!written) {
    throw BadTime(spelling_.pattern.empty()
                      ? fmt::format("{} is not a time that is understood, as 2024-01-31T23:59:59Z "
                                    "is; see --time-format",
                                    in_quotes(cell))
                      : fmt::format("{} is not a time of the form {}; see --time-format",
                                    in_quotes(cell), spelling_.pattern));
  }
  const auto days = written->days(spelling_.order);
  if (!days)
    refuse_time(cell, written->order_unknown
                          ? "is no date in the order of the others; see --date-order"
                          : "is no date");
  if (!first_) {
    first_ = written;
    origin_ = days;
  }
  check_like_first(*written, cell);
  has_zone_ = has_zone_ || written->has_zone || (zone_ && written->has_date);
  const double seconds =
      static_cast<double>(*days - *origin_) * day + in_utc(*written, *days, cell);
  note_leap_second(*written, start() + seconds);
  // The leap second itself has been read as the first of the next day.
  const double moment = start() + seconds - (written->has_second_sixty ? 1 : 0);
  return seconds + static_cast<double>(std::ranges::upper_bound(leaps_, moment) - leaps_.begin());
}

double TimeFormat::start() const { return static_cast<double>(origin_.value_or(0)) * day; }

double TimeFormat::follow(double seconds, TrackClock& clock) const {
  if (std::isnan(seconds) || !first_) return seconds;
  if (!first_->has_date && !hints_.pattern.empty()) {
    if (seconds < clock.last - day / 2) seconds += day * std::round((clock.last - seconds) / day);
    return clock.last = seconds;
  }
  if (!zone_ || !first_->has_date || first_->has_zone) return seconds;
  const double usual =
      std::abs(clock.step_before) < std::abs(clock.step) ? clock.step_before : clock.step;
  const double expected = clock.last + (std::isnan(usual) ? 0 : usual);
  const double later = seconds + zone_->until_repeated(start() + seconds);
  if (std::abs(later - expected) < std::abs(seconds - expected)) seconds = later;
  if (seconds != clock.last) clock = {seconds, seconds - clock.last, clock.step};
  return seconds;
}

std::pair<double, bool> TimeFormat::without_leap_seconds(double seconds) const {
  for (const double leap : leaps_) {
    if (seconds < leap - start()) break;
    if (--seconds < leap - start()) return {seconds, true};
  }
  return {seconds, false};
}

std::string TimeFormat::write(double seconds) const {
  if (spelling_.unit > 0) return fmt::format("{:.15g}", (seconds + start()) / spelling_.unit);
  const auto [plain, is_leap] = without_leap_seconds(seconds);
  std::string text = iso_time(origin_.value_or(0), plain, has_zone_);
  if (is_leap) text.replace(text.rfind(':') + 1, 2, "60");
  if (first_ && !first_->has_date && !has_zone_) return clock_time(seconds);
  const bool has_date = (!first_ || first_->has_date) && spelling_.open_question.empty();
  return has_date ? text : text.substr(text.find('T') + 1);
}

std::string TimeFormat::write_iso(double seconds) const {
  const auto [plain, is_leap] = without_leap_seconds(seconds);
  if (hints_.is_gps_time && !has_zone_ && spelling_.unit == 0 && is_absolute())
    return iso_time(origin_.value_or(0), plain - gps_leap_seconds(start() + plain), true);
  // XML's times have no leap second.
  return iso_time(origin_.value_or(0), is_leap ? std::floor(plain) + 0.999 : plain,
                  spelling_.unit > 0 || has_zone_);
}

void TimeFormat::require_date() const {
  if (!spelling_.open_question.empty()) throw InputError(spelling_.open_question);
}

std::string TimeFormat::description() const {
  if (!spelling_.pattern.empty()) return "of the form " + spelling_.pattern;
  if (spelling_.is_stopwatch) return "minutes and seconds";
  if (spelling_.unit == 0) {
    if (first_ && !first_->has_date)
      return first_->has_two_fields ? "hours and minutes" : "times of day";
    if (!spelling_.open_question.empty()) return "times on one day";
    if (spelling_.order == DateOrder::month_first) return "month-first dates";
    if (spelling_.order == DateOrder::year_first) return "year-first dates";
    return spelling_.order == DateOrder::day_first || (first_ && first_->order_unknown)
               ? "day-first dates"
               : "dates";
  }
  constexpr std::array names{std::pair{1e-9, "nanoseconds"},  std::pair{1e-6, "microseconds"},
                             std::pair{1e-3, "milliseconds"}, std::pair{1.0, "seconds"},
                             std::pair{60.0, "minutes"},      std::pair{3600.0, "hours"},
                             std::pair{day, "days"}};
  const auto* name = std::ranges::find_if(
      names, [&](const auto& entry) { return entry.first >= std::min(spelling_.unit, day); });
  return fmt::format("{}{}", is_absolute() ? "Unix " : "", name->second);
}

}  // namespace twofilter::app
