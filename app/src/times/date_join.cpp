#include "times/date_join.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr double seconds_of_day = 86'400;

/// A whole number as a frame may have it, with ".0".
std::string two_digits(std::string_view cell) {
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  const bool is_short =
      !cell.empty() && is_digit(cell[0]) && (cell.size() == 1 || !is_digit(cell[1]));
  return fmt::format("{}{}", is_short ? "0" : "", cell);
}

/// Without any midnight after it.
std::string_view date_alone(std::string_view date) {
  for (const std::string_view midnight : {" 00:00", "T00:00", " 0:00", " 12:00:00 AM"})
    date = date.substr(0, date.find(midnight));
  return date.ends_with(".0") ? date.substr(0, date.size() - 2) : date;
}

std::optional<std::int64_t> day_in(std::string_view cell, DateOrder order) {
  const auto written = parse_written_time(cell);
  return written && written->has_date ? written->days(order) : std::nullopt;
}

/// Programs that have no time without a date give all times the same one: 1899-12-30, or today.
bool has_false_date(const TimeCells& dates, const TimeCells& times, std::size_t first) {
  const auto day = day_in(times.cell(first), DateOrder::day_first);
  if (!day) return false;
  bool dates_differ = false;
  for (std::size_t i = first; i < times.count; ++i) {
    if (day_in(times.cell(i), DateOrder::day_first).value_or(*day) != *day) return false;
    dates_differ =
        dates_differ || (!is_missing(dates.cell(i)) && dates.cell(i) != dates.cell(first));
  }
  const auto is_near = [&](DateOrder order) {
    const auto given = day_in(date_alone(dates.cell(first)), order);
    return given && std::abs(*given - day_in(times.cell(first), order).value_or(*day)) <= 1;
  };
  return (dates_differ || *day <= 0) && !is_near(DateOrder::day_first) &&
         !is_near(DateOrder::month_first);
}

struct NumberRange {
  double least = HUGE_VAL;
  double most = -HUGE_VAL;

  void add(double number) {
    least = std::min(least, number);
    most = std::max(most, number);
  }
};

/// Whether each track's numbers grow from one of its dates to the next, and by enough.
bool runs_on(const std::map<std::pair<std::uint32_t, double>, NumberRange>& days,
             bool fits_in_day) {
  constexpr double longest_at_midnight = 600;
  return std::ranges::adjacent_find(
             days,
             [&](const auto& before, const auto& after) {
               const double gap = after.second.least - before.second.most;
               const double between =
                   (after.first.second - before.first.second - 1) * seconds_of_day;
               return before.first.first == after.first.first &&
                      (gap <= 0 || (fits_in_day && (gap > longest_at_midnight || between > 0)));
             }) == days.end() &&
         (!fits_in_day || std::ranges::none_of(days, [&](const auto& each) {
           return days.contains({each.first.first, each.first.second + 2});
         }));
}

}  // namespace

std::pair<std::string, std::string> date_and_time(std::span<const std::string_view> cells) {
  if (cells.size() < 3)
    return {std::string(cells.size() == 2 ? cells[0] : ""), std::string(cells.back())};
  if (std::ranges::any_of(cells, is_missing)) return {};
  std::string date =
      fmt::format("{}-{}-{}", two_digits(cells[0]), two_digits(cells[1]), two_digits(cells[2]));
  if (cells.size() == 3) return {"", date};
  if (cells.size() == 4) return {date, std::string(cells[3])};
  return {date, fmt::format("{}:{}:{}", two_digits(cells[3]), two_digits(cells[4]),
                            cells.size() > 5 ? two_digits(cells[5]) : "00")};
}

DateJoin::DateJoin(const TimeCells& dates, const TimeCells& times,
                   std::span<const std::uint32_t> tracks, const TimeHints& hints, bool is_asked)
    : pattern_(hints.pattern), decimal_(hints.decimal) {
  if (!pattern_.empty()) {
    kind_ = check_time_pattern(pattern_) ? Kind::whole_pattern : Kind::by_pattern;
    return;
  }
  // Of the first few, so that one bad cell decides nothing.
  constexpr std::size_t few = 5;
  std::array<std::vector<std::size_t>, 2> rows;  // with written times, and with numbers
  for (std::size_t i = 0; i < times.count && rows[0].size() + rows[1].size() < few; ++i) {
    if (!is_missing(times.cell(i)) && !is_missing(dates.cell(i)))
      rows.at(number_with_either_mark(times.cell(i), decimal_) ? 1 : 0).push_back(i);
  }
  if (rows[1].size() > rows[0].size()) {
    choose_for_numbers(dates, times, tracks, hints, is_asked);
  } else if (!rows[0].empty() && has_false_date(dates, times, rows[0][0])) {
    kind_ = Kind::with_false_date;
  }
}

void DateJoin::choose_for_numbers(const TimeCells& dates, const TimeCells& times,
                                  std::span<const std::uint32_t> tracks, const TimeHints& hints,
                                  bool is_asked) {
  const double stated = hints.unit > 0 ? hints.unit : time_unit_named(times.column);
  unit_ = stated > 0 ? stated : 1;
  std::map<std::pair<std::uint32_t, double>, NumberRange> days;
  std::map<std::string, double, std::less<>> day_numbers;
  NumberRange all;
  for (std::size_t i = 0; i < times.count; ++i) {
    const auto number = number_with_either_mark(times.cell(i), decimal_);
    if (!number || is_missing(dates.cell(i))) continue;
    auto known = day_numbers.find(dates.cell(i));
    if (known == day_numbers.end())
      known =
          day_numbers
              .emplace(
                  dates.cell(i),
                  day_in(date_alone(dates.cell(i)), hints.order).value_or(std::ssize(day_numbers)))
              .first;
    days[{tracks[i], known->second}].add(*number * unit_);
    all.add(*number * unit_);
  }
  pattern_ = stated == 0 ? packed_clock_pattern(times, true) : "";
  is_packed_ = !pattern_.empty();
  fits_in_day_ = all.least >= 0 && (is_packed_ || all.most <= seconds_of_day + 1);
  const bool is_wanted =
      fits_in_day_ && (is_packed_ || (is_asked && (!times.is_whole || day_numbers.size() == 1))) &&
      parse_written_time(date_alone(day_numbers.begin()->first));
  kind_ = Kind::running;
  if (all.least > 10 * seconds_of_day * 365 || (!is_wanted && runs_on(days, fits_in_day_))) return;
  kind_ = is_packed_ ? Kind::by_pattern : Kind::since_midnight;
  constexpr double largest_hhmm = 2400;
  if (fits_in_day_ && (stated > 0 || is_wanted || is_packed_ || all.most > largest_hhmm)) return;
  throw InputError(fmt::format(
      "column {} has numbers beside the dates; give their unit with --time-unit or their form with "
      "--time-format, or leave the dates out with --time",
      in_quotes(times.column)));
}

void DateJoin::require_date(bool even_for_numbers) const {
  if (!ignores_dates() || !fits_in_day_) return;
  if (is_packed_)
    throw InputError(
        "its dates are not understood; give their form too, as in --time-format \"%y%m%d %H%M%S\"");
  if (even_for_numbers)
    throw InputError(
        "its times are numbers beside dates; give --time DATE,TIME if they count from midnight, or "
        "else --time TIME");
}

TimeHints DateJoin::hints(TimeHints given) const {
  if (kind_ == Kind::by_pattern) given.pattern.clear();
  return given;
}

std::string DateJoin::joined(std::string_view date, std::string_view time) const {
  if (kind_ == Kind::running || is_missing(time)) return std::string(time);
  if (is_missing(date) && kind_ != Kind::written) return {};
  const auto with_date = [&](std::string_view clock) {
    return fmt::format("{} {}", date_alone(date), clock);
  };
  if (kind_ == Kind::whole_pattern) return with_date(time);
  if (kind_ == Kind::since_midnight) {
    const auto number = number_with_either_mark(time, decimal_);
    return with_date(number && *number >= 0 ? clock_time(*number * unit_) : time);
  }
  const auto clock = parse_written_time(time, pattern_);
  if (kind_ == Kind::written)
    return clock && !clock->has_date ? with_date(time) : std::string(time);
  return with_date(clock ? clock_time(clock->seconds) : time);
}

}  // namespace twofilter::app
