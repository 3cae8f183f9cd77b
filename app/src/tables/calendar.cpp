#include "tables/calendar.hpp"

#include <fmt/core.h>

#include <chrono>
#include <cmath>

#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr std::array<std::string_view, 12> month_names{
    "january", "february", "march",     "april",   "may",      "june",
    "july",    "august",   "september", "october", "november", "december"};
constexpr std::array<std::string_view, 7> weekday_names{
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"};

/// The position, from 1, of the name that `word` spells or abbreviates; 0 if none.
template <std::size_t Count>
int find_name(const std::array<std::string_view, Count>& names, std::string_view word) {
  for (std::size_t i = 0; word.size() >= 3 && i < Count; ++i) {
    if (equal_but_for_case(names[i].substr(0, word.size()), word)) return static_cast<int>(i) + 1;
  }
  return 0;
}

class Parser {
 public:
  explicit Parser(std::string_view text) : rest_(text) {}

  std::optional<WrittenTime> parse() {
    if (const Parser before = *this; find_name(weekday_names, word()) == 0) *this = before;
    skip(" ,.");
    const std::size_t first = rest_.find_first_not_of("0123456789");
    const bool time_only = first < rest_.size() && rest_[first] == ':';
    if (!time_only && !date()) return {};
    skip(" ,_");
    if (!time_only && !accept('T')) accept('t');
    if (!rest_.empty() && !(time_of_day() && zone())) return {};
    return rest_.empty() ? std::optional(time_) : std::nullopt;
  }

 private:
  struct Number {
    int value = 0;
    int digits = 0;  // 0 for the name of a month
  };

  bool accept(char c) {
    if (!rest_.starts_with(c)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  void skip(std::string_view characters) {
    while (!rest_.empty() && characters.find(rest_[0]) != std::string_view::npos)
      rest_.remove_prefix(1);
  }

  Number number(int most_digits) {
    Number result;
    for (; result.digits < most_digits && !rest_.empty() && is_digit(rest_[0]); ++result.digits) {
      result.value = 10 * result.value + (rest_[0] - '0');
      rest_.remove_prefix(1);
    }
    return result;
  }

  std::string_view word() {
    std::size_t length = 0;
    while (length < rest_.size() && is_letter(rest_[length])) ++length;
    const std::string_view result = rest_.substr(0, length);
    rest_.remove_prefix(length);
    return result;
  }

  bool date() {
    time_.has_date = true;
    std::array<Number, 3> parts;
    bool dotted = false;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (i > 0) {
        dotted = rest_.starts_with('.');
        if (parts[0].digits == 4 && i == 1 && !rest_.empty() && is_digit(rest_[0])) {  // 20240131
          parts[1] = number(2);
          parts[2] = number(2);
          if (parts[2].digits != 2) return false;
          break;
        }
        skip(" -/.,");
      }
      parts[i] = number(4);
      if (parts[i].digits == 0) parts[i].value = find_name(month_names, word());
      if (parts[i].digits == 3 || (parts[i].digits == 0 && parts[i].value == 0)) return false;
    }
    const bool year_first = parts[0].digits == 4;
    const Number year = parts[year_first ? 0 : 2];
    Number day = parts[year_first ? 2 : 0];
    Number month = parts[1];
    if (day.digits == 0) std::swap(day, month);
    if (year.digits < 2 || day.digits == 0 || day.digits > 2 || month.digits > 2) return false;
    time_.year = year.digits == 4 ? year.value : 1900 + year.value + (year.value < 70 ? 100 : 0);
    time_.month = month.value;
    time_.day = day.value;
    time_.order_unknown = !year_first && month.digits > 0 && !(dotted && month.value <= 12);
    return true;
  }

  bool time_of_day() {
    const Number hour = number(2);
    const bool separated = accept(':');
    const Number minute = number(2);
    const Number second = !separated || accept(':') ? number(2) : Number{0, 2};
    double fraction = 0;
    if (accept('.') || accept(',')) {
      double digits = 0;
      double scale = 1;
      for (Number digit = number(1); digit.digits > 0; digit = number(1)) {
        if (scale > 1e12) continue;
        digits = 10 * digits + digit.value;
        scale *= 10;
      }
      fraction = digits / scale;
    }
    if (hour.digits == 0 || minute.digits != 2 || (second.digits != 2 && separated) ||
        second.digits == 1 || hour.value > 24 || minute.value > 59 || second.value > 60) {
      return false;
    }
    int hours = hour.value;
    const Parser before = *this;
    rest_ = trimmed(rest_.starts_with("\u202F") ? rest_.substr(3) : rest_);
    const std::string_view half = word();
    if (equal_but_for_case(half, "am") || equal_but_for_case(half, "pm")) {
      if (hours > 12) return false;
      hours = hours % 12 + (to_lower(half[0]) == 'p' ? 12 : 0);
    } else {
      *this = before;
    }
    time_.seconds = 3600 * hours + 60 * minute.value + second.value + fraction;
    return true;
  }

  bool zone() {
    skip(" ");
    const std::string name = to_lower(word());
    if (!name.empty() && name != "z" && name != "utc" && name != "gmt") return false;
    time_.has_zone = !name.empty();
    const bool west = accept('-');
    if (!west && !accept('+')) return true;
    const Number hours = number(2);
    accept(':');
    const Number minutes = number(2);
    time_.has_zone = true;
    time_.seconds += (west ? 1 : -1) * (3600 * hours.value + 60 * minutes.value);
    if (const Parser before = *this; !accept(' ') || word().empty()) *this = before;  // "+0100 CET"
    return hours.digits > 0 && hours.value <= 14 && minutes.digits != 1 && minutes.value < 60;
  }

  std::string_view rest_;
  WrittenTime time_;
};

}  // namespace

std::optional<std::int64_t> WrittenTime::days(DateOrder order) const {
  if (!has_date) return 0;
  const bool swapped = order_unknown && order == DateOrder::month_first;
  const std::chrono::year_month_day date{std::chrono::year(year),
                                         std::chrono::month(swapped ? day : month),
                                         std::chrono::day(swapped ? month : day)};
  if (!date.ok()) return {};
  return std::chrono::sys_days(date).time_since_epoch().count();
}

std::optional<WrittenTime> parse_written_time(std::string_view text) {
  return text.empty() ? std::nullopt : Parser(text).parse();
}

std::string iso_time(std::int64_t days, double seconds, bool utc) {
  using namespace std::chrono;
  const sys_time<microseconds> time =
      sys_days(std::chrono::days(days)) +
      microseconds(std::llround(std::clamp(seconds, -3e11, 3e11) * 1e6));
  const sys_days day = floor<std::chrono::days>(time);
  const year_month_day date(day);
  const hh_mm_ss clock(time - day);
  std::string text =
      fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", int{date.year()}, unsigned{date.month()},
                  unsigned{date.day()}, clock.hours().count(), clock.minutes().count(),
                  clock.seconds().count());
  if (const auto micro = clock.subseconds().count(); micro != 0) {
    text += micro % 1000 == 0 ? fmt::format(".{:03}", micro / 1000) : fmt::format(".{:06}", micro);
  }
  return utc ? text + 'Z' : text;
}

}  // namespace twofilter::app
