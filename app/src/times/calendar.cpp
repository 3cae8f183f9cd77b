#include "times/calendar.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cmath>

#include "io/input_error.hpp"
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

int with_century(int year) { return 1900 + year + (year < 70 ? 100 : 0); }

/// The digits of a pattern's field, or 0 if it is no whole number.
int width_of(char field) {
  if (field == 'Y' || field == 'j' || field == 'L') return field == 'Y' ? 4 : 3;
  return std::string_view("ymdHIMS").find(field) != std::string_view::npos ? 2 : 0;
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

  std::optional<WrittenTime> parse(std::string_view pattern) {
    time_.year = 1970;
    time_.month = time_.day = 1;
    for (; !pattern.empty(); pattern.remove_prefix(1)) {
      if (pattern[0] == ' ') {
        skip(" ");
      } else if (pattern[0] != '%') {
        if (!accept(pattern[0])) return {};
      } else {
        const std::string_view from = pattern;
        pattern.remove_prefix(1);
        if (!(width_of(from[1]) > 0 ? number_field(from) : other_field(from[1]))) return {};
      }
    }
    return rest_.empty() || rest_ == ".0" ? std::optional(time_) : std::nullopt;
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
    time_.year = year.digits == 4 ? year.value : with_century(year.value);
    time_.year_may_lead = year.digits == 2 && parts[0].digits == 2;
    time_.month = month.value;
    time_.day = day.value;
    time_.order_unknown = !year_first && month.digits > 0 && !(dotted && month.value <= 12);
    return true;
  }

  double fraction() {
    double digits = 0;
    double scale = 1;
    for (Number digit = number(1); digit.digits > 0; digit = number(1)) {
      if (scale > 1e12) continue;
      digits = 10 * digits + digit.value;
      scale *= 10;
    }
    return digits / scale;
  }

  /// Takes any AM or PM. False if the hour does not go with it.
  bool half_of_day() {
    constexpr double half_day = 12 * 3600;
    const Parser before = *this;
    rest_ = trimmed(rest_.starts_with("\u202F") ? rest_.substr(3) : rest_);
    const std::string half = to_lower(word());
    if (half != "am" && half != "pm") {
      *this = before;
      return true;
    }
    const bool is_valid = time_.seconds < half_day + 3600;
    time_.seconds += (half == "pm" ? half_day : 0) - (time_.seconds >= half_day ? half_day : 0);
    time_.has_two_fields = time_.is_stopwatch = false;
    return is_valid;
  }

  bool time_of_day() {
    const Number hour = number(time_.has_date ? 2 : 4);
    const bool separated = accept(':');
    const Number minute = number(2);
    const bool has_seconds = !separated || accept(':');
    const Number second = has_seconds ? number(2) : Number{0, 2};
    const bool has_fraction = accept('.') || accept(',');
    time_.seconds = 3600 * hour.value + 60 * minute.value + second.value +
                    (has_fraction ? fraction() : 0) * (has_seconds ? 1 : 60);
    time_.has_clock = true;
    time_.has_second_sixty = second.value == 60;
    time_.has_two_fields = !time_.has_date && !has_seconds;
    time_.is_stopwatch = time_.has_two_fields && (has_fraction || hour.value > 24);
    return hour.digits > 0 && minute.digits == 2 && (second.digits == 2 || !separated) &&
           second.digits != 1 && (hour.value <= 24 || !time_.has_date) && minute.value <= 59 &&
           second.value <= 60 && half_of_day();
  }

  /// Of fields that touch, the first may have lost its zeros, as 95700 has for 09:57:00.
  [[nodiscard]] int digits_for(std::string_view pattern) const {
    int others = 0;
    std::size_t end = 2;
    for (; end + 1 < pattern.size() && pattern[end] == '%' && width_of(pattern[end + 1]) > 0;
         end += 2)
      others += width_of(pattern[end + 1]);
    const auto digits = static_cast<int>(
        std::min<std::size_t>({rest_.find_first_not_of("0123456789"), rest_.size(), 99}));
    if (others > 0 && !pattern.substr(end).starts_with("%f"))
      return std::clamp(digits - others, 0, width_of(pattern[1]));
    const bool is_duration = others == 0 && !time_.has_date && !time_.has_clock &&
                             (pattern[1] == 'H' || pattern[1] == 'M');
    return is_duration && !pattern.substr(end).starts_with('%') ? 4 : width_of(pattern[1]);
  }

  /// The pattern starts with it.
  bool number_field(std::string_view pattern) {
    const char field = pattern[1];
    const int wanted = digits_for(pattern);
    const auto [value, digits] = number(wanted);
    const bool is_first_of_clock = !time_.has_clock;
    (std::string_view("HIMSL").find(field) == std::string_view::npos ? time_.has_date
                                                                     : time_.has_clock) = true;
    if (digits == 0 && (wanted > 0 || field == 'Y')) return false;
    switch (field) {
      case 'Y':
        time_.year = value;
        return digits == 4;
      case 'y':
        time_.year = with_century(value);
        return true;
      case 'm':
        time_.month = value;
        return true;
      case 'd':
        time_.day = value;
        return true;
      case 'j':
        time_.seconds += 86'400.0 * (value - 1);
        return value >= 1 && value <= 366;
      case 'L':
        time_.seconds += value / 1000.0;
        return digits == 3;
      case 'M':
        time_.seconds += 60 * value;
        return value < 60 || is_first_of_clock;
      case 'S':
        time_.has_second_sixty = value == 60;
        time_.seconds += value;
        if (pattern.find("%f") == std::string_view::npos &&
            pattern.find("%L") == std::string_view::npos && (accept('.') || accept(',')))
          time_.seconds += fraction();
        return value <= 60;
      default:
        time_.seconds += 3600 * value;
        return value <= 24 || digits > 2 || !time_.has_date;
    }
  }

  bool other_field(char field) {
    switch (field) {
      case 'b':
      case 'B':
        time_.has_date = true;
        return (time_.month = find_name(month_names, word())) > 0;
      case 'a':
      case 'A':
        return find_name(weekday_names, word()) > 0;
      case 'f':
        time_.seconds += fraction();
        return true;
      case 'p':
        return half_of_day();
      case 'z':
        return zone();
      case 'Z':
        return !word().empty();
      default:
        return accept('%');
    }
  }

  bool zone() {
    skip(" ");
    const std::string name = to_lower(word());
    if (!name.empty() && name != "z" && name != "utc" && name != "gmt") return false;
    time_.has_zone = !name.empty();
    if (time_.has_zone || !rest_.empty()) time_.has_two_fields = time_.is_stopwatch = false;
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
  const bool reversed = year_may_lead && order == DateOrder::year_first;
  const std::chrono::year_month_day date{
      std::chrono::year(reversed ? with_century(day) : year),
      std::chrono::month(swapped ? day : month),
      std::chrono::day(swapped ? month : (reversed ? year % 100 : day))};
  if (!date.ok()) return {};
  return std::chrono::sys_days(date).time_since_epoch().count();
}

std::optional<WrittenTime> parse_written_time(std::string_view text) {
  if (text.empty()) return {};
  if (const auto written = Parser(text).parse()) return written;
  // The time of day may come first.
  const std::size_t space = text.find(' ');
  if (space == std::string_view::npos || text.find(':') > space) return {};
  return Parser(fmt::format("{} {}", text.substr(space + 1), text.substr(0, space))).parse();
}

std::optional<WrittenTime> parse_written_time(std::string_view text, std::string_view pattern) {
  if (pattern.empty()) return parse_written_time(text);
  return text.empty() ? std::nullopt : Parser(text).parse(pattern);
}

int gps_leap_seconds(double moment) {
  // The months that have begun after one, as the IERS has announced them.
  constexpr std::array months{198107, 198207, 198307, 198507, 198801, 199001,
                              199101, 199207, 199307, 199407, 199601, 199707,
                              199901, 200601, 200901, 201207, 201507, 201701};
  int count = 0;
  for (const int month : months) {
    const WrittenTime first{.has_date = true, .year = month / 100, .month = month % 100, .day = 1};
    if (moment - count > 86'400 * static_cast<double>(first.days(DateOrder::detect).value_or(0)))
      ++count;
  }
  return count;
}

bool check_time_pattern(std::string_view pattern) {
  std::string fields;
  for (std::size_t i = pattern.find('%'); i != std::string_view::npos; i = pattern.find('%', i + 2))
    fields += i + 1 < pattern.size() ? pattern[i + 1] : ' ';
  if (fields.empty() || fields.find_first_not_of("YymdjbBaAHIMSfLpzZ%") != std::string::npos) {
    throw UsageError(
        fmt::format("{} is no pattern for --time-format, whose fields are %Y %y %m %b %d %j %a %H "
                    "%I %p %M %S %f %L %z %Z",
                    in_quotes(pattern)));
  }
  return fields.find_first_of("YymdjbB") != std::string::npos;
}

std::string clock_time(double seconds) {
  const std::int64_t micro = std::llround(std::clamp(seconds, 0.0, 3e11) * 1e6);
  const std::int64_t whole = micro / 1'000'000;
  const std::int64_t part = micro % 1'000'000;
  std::string text = fmt::format("{:02}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
  if (part != 0)
    text += part % 1000 == 0 ? fmt::format(".{:03}", part / 1000) : fmt::format(".{:06}", part);
  return text;
}

std::string iso_time(std::int64_t days, double seconds, bool utc) {
  using namespace std::chrono;
  const sys_time<microseconds> time =
      sys_days(std::chrono::days(days)) +
      microseconds(std::llround(std::clamp(seconds, -3e11, 3e11) * 1e6));
  const sys_days day = floor<std::chrono::days>(time);
  const year_month_day date(day);
  return fmt::format("{:04}-{:02}-{:02}T{}{}", int{date.year()}, unsigned{date.month()},
                     unsigned{date.day()}, clock_time(duration<double>(time - day).count()),
                     utc ? "Z" : "");
}

}  // namespace twofilter::app
