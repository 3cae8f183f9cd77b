// Dates and times of day, in the spellings that people and programs use.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace twofilter::app {

enum class DateOrder { detect, day_first, month_first };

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

  /// Since 1970, or nothing if the date does not exist in that order.
  [[nodiscard]] std::optional<std::int64_t> days(DateOrder order) const;
};

std::optional<WrittenTime> parse_written_time(std::string_view text);

/// ISO 8601 to the microsecond, of `seconds` after the start of a day since 1970.
std::string iso_time(std::int64_t days, double seconds, bool utc);

}  // namespace twofilter::app
