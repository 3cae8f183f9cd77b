// A column of times: dates, times of day, Unix times or plain numbers.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "io/input_error.hpp"
#include "times/time_spelling.hpp"
#include "times/time_zone.hpp"

namespace twofilter::app {

/// The last times of one track, in the order of the file.
struct TrackClock {
  double last = NAN;
  double step = NAN;
  double step_before = NAN;
};

/// A cell that is no time at all in the spelling of its column.
class BadTime : public InputError {
 public:
  using InputError::InputError;
};

class TimeFormat {
 public:
  TimeFormat() = default;
  /// Throws InputError, with no place, if the cells are ambiguous.
  TimeFormat(const TimeCells& times, const TimeHints& hints);

  /// Seconds since a midnight near the first time read, which keeps their fractions; NaN if the
  /// cell is missing. Throws InputError, with no place.
  double read(std::string_view cell);
  /// Such a time as the next of its track, which tells on which side of a change of the clocks it
  /// lies.
  [[nodiscard]] double follow(double seconds, TrackClock& clock) const;

  /// Forgets the last time read, so that the column can be read from its top.
  void start_again() { latest_ = 0; }

  /// Spelt as the column's are, or else as ISO 8601.
  [[nodiscard]] std::string write(double seconds) const;
  /// For GPX, so in UTC if it is known how.
  [[nodiscard]] std::string write_iso(double seconds) const;
  /// Throws InputError, with no place, if the intervals are known but the date is not.
  void require_date() const;

  /// Of times that are numbers, in seconds. Otherwise 0.
  [[nodiscard]] double unit() const { return spelling_.unit; }
  /// Whether the times are dates, or numbers large enough to be Unix times.
  [[nodiscard]] bool is_absolute() const { return origin_.value_or(0) != 0; }
  /// Whether they are dates with no zone, which may jump when the clocks change.
  [[nodiscard]] bool may_be_local() const {
    return first_ && first_->has_date && !first_->has_zone && !zone_ && !hints_.is_utc;
  }
  /// The midnight that `read` counts from, in seconds since 1970.
  [[nodiscard]] double start() const;
  /// For the user: "Unix milliseconds", ...
  [[nodiscard]] std::string description() const;

 private:
  double read_number(std::string_view cell);
  double read_written(std::string_view cell);
  void check_like_first(const WrittenTime& written, std::string_view cell);
  [[nodiscard]] double in_utc(const WrittenTime& written, std::int64_t days,
                              std::string_view cell) const;
  void note_leap_second(const WrittenTime& written, double moment);
  /// Also whether the time lies within one.
  [[nodiscard]] std::pair<double, bool> without_leap_seconds(double seconds) const;

  TimeSpelling spelling_;
  TimeHints hints_;
  bool is_whole_ = true;
  std::optional<TimeZone> zone_;
  std::optional<std::int64_t> origin_;  // in days
  std::optional<WrittenTime> first_;
  std::string suffix_;
  bool has_zone_ = false;
  double latest_ = 0;
  /// The midnights, in seconds since 1970, that a leap second in the column comes before.
  std::vector<double> leaps_;
};

/// Lets a few bad cells pass as missing. More of them mean that the column is not understood.
class BadTimes {
 public:
  /// As TimeFormat reads it, in a column that has so many rows so far.
  double read(TimeFormat& format, std::string_view cell, std::size_t rows);
  [[nodiscard]] std::size_t count() const { return count_; }
  /// For the first, after its place.
  static std::string note(std::string_view cell);

 private:
  std::size_t count_ = 0;
};

}  // namespace twofilter::app
