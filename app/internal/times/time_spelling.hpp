// How the times of a column are spelt, as its name, its cells and the user's flags tell.
#pragma once

#include <array>
#include <functional>
#include <string>
#include <string_view>

#include "tables/numbers.hpp"
#include "times/calendar.hpp"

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
  std::string pattern{};
  /// Of the times that name none.
  std::string zone{};
  /// Whether those are in UTC if any other time has a zone, as in GPX.
  bool is_utc = false;
  /// Whether they are GPS time, which has no leap seconds.
  bool is_gps_time = false;
};

struct TimeCells {
  std::string_view column;
  std::size_t count;
  std::function<std::string_view(std::size_t)> cell;
  /// Whether there are no more to come.
  bool is_whole = true;
};

struct TimeSpelling {
  /// 0 for written times.
  double unit = 0;
  /// Empty for any that is understood without.
  std::string pattern{};
  DateOrder order = DateOrder::detect;
  /// Whether two fields are minutes and seconds.
  bool is_stopwatch = false;
  /// If all times are on one day that can be read in two ways: a message that asks which.
  std::string open_question{};
};

/// Throws InputError, with no place, if they are ambiguous.
TimeSpelling detect_spelling(const TimeCells& times, const TimeHints& hints);

/// The unit in seconds that a name or a suffix states, or 0.
double time_unit_named(std::string_view name);

/// The pattern of cells that are numbers like 095700.5 or 095700500, for 09:57:00.5, or else none.
/// `is_time_of_day` if that is known.
std::string packed_clock_pattern(const TimeCells& times, bool is_time_of_day);

}  // namespace twofilter::app
