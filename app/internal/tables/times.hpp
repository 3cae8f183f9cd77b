// A column of times: dates, times of day, Unix times or plain numbers.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "tables/calendar.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {

/// The words for the units of times that are numbers, and their lengths in seconds.
inline constexpr std::array<std::pair<std::string_view, double>, 7> time_units{{{"ns", 1e-9},
                                                                                {"us", 1e-6},
                                                                                {"ms", 1e-3},
                                                                                {"s", 1},
                                                                                {"minutes", 60},
                                                                                {"hours", 3600},
                                                                                {"days", 86400}}};

struct TimeHints {
  DateOrder order = DateOrder::detect;
  /// Of a number, in seconds; 0 to detect it.
  double unit = 0;
  DecimalMark decimal = DecimalMark::detect;
};

/// A time of day with its date in front. Any other cell comes back as it is.
std::string with_date(std::string_view date, std::string_view time);

class TimeFormat {
 public:
  /// Calendar dates, as in GPX.
  TimeFormat() = default;

  /// From the name of a column and its cells. With `is_whole`, there are no more of them to come.
  /// Throws InputError, with no place, if they are ambiguous.
  TimeFormat(std::string_view column, std::size_t count,
             const std::function<std::string_view(std::size_t)>& cell, const TimeHints& hints,
             bool is_whole = true);

  /// Seconds since a midnight near the first time read, which keeps their fractions; NaN if the
  /// cell is missing. Throws InputError, with no place.
  double read(std::string_view cell);

  /// Such a time, spelt as the column's are or else as ISO 8601.
  [[nodiscard]] std::string write(double seconds) const;
  [[nodiscard]] std::string write_iso(double seconds) const;
  /// Whether the times are dates, or numbers large enough to be Unix times.
  [[nodiscard]] bool is_absolute() const { return origin_.value_or(0) != 0; }
  /// For the user: "Unix milliseconds", ...
  [[nodiscard]] std::string description() const;

 private:
  void detect_unit(std::string_view column, double typical);
  void detect_order(std::size_t count, const std::function<std::string_view(std::size_t)>& cell,
                    bool is_whole);
  double read_number(std::string_view cell);
  double read_written(std::string_view cell);

  double unit_ = 0;  // 0 for written times
  DecimalMark decimal_ = DecimalMark::detect;
  DateOrder order_ = DateOrder::detect;
  std::optional<std::int64_t> origin_;  // in days
  std::optional<WrittenTime> first_;
  double latest_ = 0;
};

}  // namespace twofilter::app
