#include "tables/times.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>
#include <vector>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

constexpr double day = 86'400;

/// Digits such as 20240131235959, which as Unix milliseconds would be in the year 2611.
bool is_packed_date(std::string_view cell) {
  const std::string_view whole = cell.substr(0, cell.find('.'));
  if (whole.size() != 14 || !(whole.starts_with("19") || whole.starts_with("20"))) return false;
  const auto written = parse_written_time(cell);
  return written && written->days(DateOrder::detect);
}

}  // namespace

std::string with_date(std::string_view date, std::string_view time) {
  const auto alone = is_missing(time) ? std::nullopt : parse_written_time(time);
  return alone && !alone->has_date ? fmt::format("{} {}", date, time) : std::string(time);
}

TimeFormat::TimeFormat(std::string_view column, std::size_t count,
                       const std::function<std::string_view(std::size_t)>& cell,
                       const TimeHints& hints, bool is_whole)
    : decimal_(hints.decimal), order_(hints.order) {
  constexpr std::size_t sample = 999;
  std::vector<double> sizes;
  std::size_t seen = 0;
  for (std::size_t i = 0; i < count && seen < sample; ++i) {
    if (is_missing(cell(i))) continue;
    ++seen;
    const auto number = number_with_either_mark(cell(i), decimal_);
    if (number && (hints.unit > 0 || !is_packed_date(cell(i)))) sizes.push_back(std::abs(*number));
  }
  if (2 * sizes.size() >= seen) {
    std::ranges::sort(sizes);
    unit_ = hints.unit;
    if (unit_ == 0) detect_unit(column, sizes.empty() ? 0 : sizes[sizes.size() / 2]);
  } else if (order_ == DateOrder::detect) {
    detect_order(count, cell, is_whole);
  }
}

void TimeFormat::detect_unit(std::string_view column, double typical) {
  const std::vector<std::string> words = words_of(column);
  const auto says = [&](std::initializer_list<std::string_view> any) {
    return std::ranges::find_first_of(words, any) != words.end();
  };
  unit_ = 1;
  if (typical > 1e11 || says({"ms", "msec", "millis", "milliseconds"})) unit_ = 1e-3;
  if (typical > 1e14 || says({"us", "usec", "micros", "microseconds"})) unit_ = 1e-6;
  if (typical > 1e17 || says({"ns", "nanos", "nanoseconds"})) unit_ = 1e-9;
  if (says({"min", "minutes"})) unit_ = 60;
  if (says({"hours"})) unit_ = 3600;
  if (says({"days"})) unit_ = day;
  if (unit_ == 1 && says({"date", "datetime"}) && typical < 1e8) {
    throw InputError(
        fmt::format("column {} holds numbers, which may be a spreadsheet's days; say with "
                    "--time-unit days or --time-unit s",
                    in_quotes(column)));
  }
}

void TimeFormat::detect_order(std::size_t count,
                              const std::function<std::string_view(std::size_t)>& cell,
                              bool is_whole) {
  std::optional<std::size_t> example;
  std::optional<std::int64_t> only_day;
  bool one_day = is_whole;
  for (std::size_t i = 0; i < count; ++i) {
    const auto written = parse_written_time(cell(i));
    if (!written) continue;
    if (!written->order_unknown && !example) return;
    const auto day_first = written->days(DateOrder::day_first);
    const auto month_first = written->days(DateOrder::month_first);
    if (day_first.has_value() != month_first.has_value()) {
      order_ = day_first ? DateOrder::day_first : DateOrder::month_first;
      return;
    }
    if (!day_first) continue;
    if (!example) only_day = day_first;
    example = example.value_or(i);
    one_day = one_day && day_first == only_day;
  }
  if (!example || one_day) return;  // within one day, the order changes no interval
  throw InputError(
      fmt::format("{} may have the day or the month first; say with --date-order day-first or "
                  "--date-order month-first",
                  in_quotes(cell(*example))));
}

double TimeFormat::read(std::string_view cell) {
  if (cell.empty() || (!is_digit(cell[0]) && is_missing(cell)))
    return std::numeric_limits<double>::quiet_NaN();
  return unit_ > 0 ? read_number(cell) : read_written(cell);
}

double TimeFormat::read_number(std::string_view cell) {
  const auto number = number_with_either_mark(cell, decimal_);
  if (!number || !(std::abs(*number * unit_) < 1e15)) {
    throw InputError(
        fmt::format("{} is not a time in {}, as the others are", in_quotes(cell), description()));
  }
  if (!origin_)
    origin_ =
        *number * unit_ > 1e8 && unit_ <= 1 ? static_cast<std::int64_t>(*number * unit_ / day) : 0;
  if (unit_ >= 1) return *number * unit_ - static_cast<double>(*origin_) * day;

  // Nanoseconds since 1970 have more digits than a double.
  const double per_second = std::round(1 / unit_);
  std::int64_t whole = 0;
  const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), whole);
  const long double value = error == std::errc() && end == cell.data() + cell.size()
                                ? static_cast<long double>(whole)
                                : *number;
  return static_cast<double>((value - static_cast<long double>(*origin_) * day * per_second) /
                             per_second);
}

double TimeFormat::read_written(std::string_view cell) {
  const auto fail = [&](std::string_view why) {
    return InputError(fmt::format("{} {}", in_quotes(cell), why));
  };
  const auto written = parse_written_time(cell);
  if (!written) throw fail("is not a time that is understood; 2024-01-31T23:59:59Z is");
  if (written->order_unknown && order_ == DateOrder::detect && first_ && !first_->order_unknown) {
    throw fail("may have the day or the month first; say with --date-order");
  }
  const auto days = written->days(order_);
  if (!days)
    throw fail(written->order_unknown ? "is no date in the order of the others; see --date-order"
                                      : "is no date");
  if (!first_) {
    first_ = written;
    origin_ = days;
    latest_ = written->seconds;
  }
  if (written->has_zone != first_->has_zone)
    throw fail("and the first time do not both have a time zone");
  if (written->has_date != first_->has_date)
    throw fail("and the first time do not both have a date");
  if (!written->has_date && written->seconds < latest_ - 20 * 3600) {
    throw fail("may be on the next day; give the dates too, with --time DATE,TIME");
  }
  latest_ = written->seconds;
  return static_cast<double>(*days - *origin_) * day + written->seconds;
}

std::string TimeFormat::write(double seconds) const {
  if (unit_ > 0)
    return fmt::format("{:.15g}",
                       (seconds + static_cast<double>(origin_.value_or(0)) * day) / unit_);
  const std::string text = iso_time(origin_.value_or(0), seconds, first_ && first_->has_zone);
  return first_ && !first_->has_date ? text.substr(text.find('T') + 1) : text;
}

std::string TimeFormat::write_iso(double seconds) const {
  return iso_time(origin_.value_or(0), seconds, true);
}

std::string TimeFormat::description() const {
  if (unit_ == 0) {
    if (first_ && !first_->has_date) return "times of day";
    if (order_ == DateOrder::month_first) return "month-first dates";
    return order_ == DateOrder::day_first || (first_ && first_->order_unknown) ? "day-first dates"
                                                                               : "dates";
  }
  constexpr std::array names{std::pair{1e-9, "nanoseconds"},  std::pair{1e-6, "microseconds"},
                             std::pair{1e-3, "milliseconds"}, std::pair{1.0, "seconds"},
                             std::pair{60.0, "minutes"},      std::pair{3600.0, "hours"},
                             std::pair{day, "days"}};
  const auto* name = std::ranges::find_if(
      names, [&](const auto& entry) { return entry.first >= std::min(unit_, day); });
  return fmt::format("{}{}", is_absolute() ? "Unix " : "", name->second);
}

}  // namespace twofilter::app
