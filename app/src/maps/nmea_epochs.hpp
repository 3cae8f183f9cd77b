// What the sentences of an NMEA log say of one moment, and the day on which that lies.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <optional>
#include <string>

namespace twofilter::app {

struct Epoch {
  enum Column : std::size_t {
    time,
    lat,
    lon,
    ele,
    speed,
    course,
    hdop,
    satellites,
    quality,
    columns
  };

  std::size_t line = 0;
  /// Since midnight.
  std::optional<double> seconds{};
  std::optional<std::int64_t> day{};
  /// The date of a void fix, which is 1980 or the like until the clock has been set.
  std::optional<std::int64_t> claimed_day{};
  std::array<std::string, columns> cells{};
  /// Each is followed by a comma: the talkers and kinds of its sentences, and the talkers that have
  /// called it no fix.
  std::string addresses{};
  std::string voided_by{};
  /// The talker that has given the position.
  std::string placed_by{};
};

/// Most sentences have no date. So an epoch takes it from its neighbours in one *run*, within which
/// the clock makes no leap.
class EpochDays {
 public:
  /// Whether the first of these starts a run, and has no date of its own.
  [[nodiscard]] bool needs_later_date(const std::deque<Epoch>& epochs) const;
  /// Of the first of these, which comes after those that it has been given before. Empty if it has
  /// none. With no dates, the hours count on past midnight.
  std::string time_of_first(const std::deque<Epoch>& epochs);

 private:
  void find_first_day(const std::deque<Epoch>& epochs);
  [[nodiscard]] std::int64_t day_of_first(const std::deque<Epoch>& epochs) const;

  bool has_started_ = false;
  bool has_dates_ = false;
  std::int64_t day_ = 0;
  std::optional<double> last_seconds_;
};

}  // namespace twofilter::app
