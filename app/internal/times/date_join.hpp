// Makes one cell of a date and a time that stand in columns of their own.
#pragma once

#include <cstdint>
#include <span>

#include "times/time_spelling.hpp"

namespace twofilter::app {

/// From a row's cells in the time's columns, which are: a time; a date and a time; or a year, a
/// month and a day, and then a time, or an hour, a minute and perhaps a second.
std::pair<std::string, std::string> date_and_time(std::span<const std::string_view> cells);

class DateJoin {
 public:
  DateJoin() = default;
  /// `tracks` numbers the track of each row. `is_asked` if the user has named both columns. Throws
  /// InputError, with no place, if the times are numbers whose meaning is open.
  DateJoin(const TimeCells& dates, const TimeCells& times, std::span<const std::uint32_t> tracks,
           const TimeHints& hints, bool is_asked);

  /// Whether a number runs on across the dates, or there is only one date, so that it is not
  /// needed.
  [[nodiscard]] bool ignores_dates() const { return kind_ == Kind::running; }
  /// Throws InputError, with no place, if it ignores dates that a calendar time may need.
  /// `even_for_numbers` if numbers could not be written as they are.
  void require_date(bool even_for_numbers) const;
  /// For the joined cells.
  [[nodiscard]] TimeHints hints(TimeHints given) const;
  [[nodiscard]] std::string joined(std::string_view date, std::string_view time) const;

 private:
  enum class Kind { written, with_false_date, running, since_midnight, by_pattern, whole_pattern };

  void choose_for_numbers(const TimeCells& dates, const TimeCells& times,
                          std::span<const std::uint32_t> tracks, const TimeHints& hints,
                          bool is_asked);

  Kind kind_ = Kind::written;
  bool is_packed_ = false;
  bool fits_in_day_ = false;
  double unit_ = 1;
  std::string pattern_;
  DecimalMark decimal_ = DecimalMark::detect;
};

}  // namespace twofilter::app
