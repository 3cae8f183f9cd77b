// Dates and times of day, in the spellings that people and programs use.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace twofilter::app {

enum class DateOrder { detect, day_first, month_first, year_first };

/// A cell as it was written, before it is known which of two numbers is the day.
struct WrittenTime {
  bool has_date = false;
  int year = 0;
  int month = 0;
  int day = 0;
  /// `day` and `month` are then the first and the second number, and may be the other way round.
  bool order_unknown = false;
  /// Since midnight in UTC, or in the local time if there is no zone. May lie outside the day.
  double seconds = 0;
  bool has_zone = false;
  /// All three numbers have two digits, so `day` may be the year, and the year's last two the day.
  bool year_may_lead = false;
  bool has_clock = false;
  bool has_second_sixty = false;
  /// It is two numbers with no date. They are taken as hours and minutes, though `is_stopwatch` if
  /// they can only be minutes and seconds.
  bool has_two_fields = false;
  bool is_stopwatch = false;

  /// Since 1970, or nothing if the date does not exist in that order.
  [[nodiscard]] std::optional<std::int64_t> days(DateOrder order) const;
};

std::optional<WrittenTime> parse_written_time(std::string_view text);

/// By a pattern such as "%d.%m.%Y %H:%M", with the fields that docs/input.md lists.
std::optional<WrittenTime> parse_written_time(std::string_view text, std::string_view pattern);
/// Throws UsageError if it is no pattern. Otherwise tells whether it has a date.
bool check_time_pattern(std::string_view pattern);

/// How far GPS time is ahead of UTC, at this GPS time in seconds since 1970.
int gps_leap_seconds(double moment);

/// hh:mm:ss to the microsecond.
std::string clock_time(double seconds);
/// ISO 8601 to the microsecond, of `seconds` after the start of a day since 1970.
std::string iso_time(std::int64_t days, double seconds, bool utc);

}  // namespace twofilter::app
