#include "times/time_spelling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

bool name_says(std::string_view name, std::initializer_list<std::string_view> any) {
  const std::vector<std::string> words = words_of(name);
  return std::ranges::find_first_of(words, any) != words.end();
}

/// Whether it holds for every cell that is not missing.
template <class Test>
bool for_all(const TimeCells& times, Test test) {
  for (std::size_t i = 0; i < times.count; ++i) {
    if (!is_missing(times.cell(i)) && !test(times.cell(i))) return false;
  }
  return true;
}

std::size_t whole_digits(std::string_view cell) {
  return std::min(cell.find_first_not_of("0123456789"), cell.size());
}

/// The pattern of digits such as 202401312359, which as Unix milliseconds would be in 1976.
std::string packed_date_pattern(const TimeCells& times, std::string_view first) {
  const std::size_t digits = whole_digits(first);
  const auto all_fit = [&](const std::string& pattern, bool has_century) {
    return for_all(times, [&](std::string_view cell) {
      const auto written = parse_written_time(cell, pattern);
      return whole_digits(cell) == digits && written && written->days(DateOrder::detect) &&
             (!has_century || cell.starts_with("19") || cell.starts_with("20"));
    });
  };
  if (digits < 8 || (digits < 14 && digits % 2 == 1)) return {};
  std::string pattern = std::string("%Y%m%d%H%M%S%f").substr(0, digits > 14 ? 14 : digits - 2);
  // No Unix time of our day has 14 or 17 digits, so there a bad date is an error of its own row.
  const auto own = parse_written_time(first, pattern);
  const bool is_certain = (digits == 14 || digits == 17) && own && own->year / 200 >= 9 &&
                          own->year < 2100 && own->days(DateOrder::detect);
  if (is_certain || all_fit(pattern, true)) return pattern;
  if (digits == 12 && (all_fit("%y%m%d%H%M%S", false) || all_fit("%d%m%y%H%M%S", false))) {
    throw InputError(fmt::format(
        "{} may be a date and a time; say with --time-format %y%m%d%H%M%S or the like, or with "
        "--time-unit ms",
        in_quotes(first)));
  }
  return {};
}

double unit_of_numbers(std::string_view column, std::string_view suffix, double typical) {
  double unit = time_unit_named(suffix.empty() ? column : suffix);
  if (unit <= 1 && typical > 1e11)
    unit = std::min(unit > 0 ? unit : 1, typical > 1e17 ? 1e-9 : (typical > 1e14 ? 1e-6 : 1e-3));
  if (unit == 0 && name_says(column, {"date", "datetime"}) && typical < 1e8) {
    throw InputError(
        fmt::format("column {} holds numbers, which may be a spreadsheet's days; say with "
                    "--time-unit days, --time-unit s or --time-format",
                    in_quotes(column)));
  }
  return unit > 0 ? unit : 1;
}

/// The dates of a column, as one order reads them.
struct DateRange {
  DateOrder order;
  bool is_valid = true;
  std::int64_t first = INT64_MAX;
  std::int64_t last = INT64_MIN;

  void add(const WrittenTime& written) {
    const auto days = written.days(order);
    is_valid = is_valid && days && (order != DateOrder::year_first || written.year_may_lead);
    first = std::min(first, days.value_or(first));
    last = std::max(last, days.value_or(last));
  }
  [[nodiscard]] std::int64_t span() const { return is_valid ? last - first : INT32_MAX; }
};

void detect_order(const TimeCells& times, TimeSpelling& spelling) {
  std::array<DateRange, 3> ranges{
      {{DateOrder::day_first}, {DateOrder::month_first}, {DateOrder::year_first}}};
  const auto& [by_day, by_month, by_year] = ranges;
  std::string example;
  std::string last_start;
  for_all(times, [&](std::string_view cell) {
    constexpr std::size_t longest_date = 12;
    if (cell.substr(0, longest_date) == last_start) return true;
    last_start = cell.substr(0, longest_date);
    const auto written = parse_written_time(cell);
    if (!written) return true;
    if (!written->order_unknown && !written->year_may_lead) return !example.empty();
    if (example.empty()) example = cell;
    for (DateRange& range : ranges) range.add(*written);
    if (spelling.order == DateOrder::detect && ranges[0].is_valid != ranges[1].is_valid)
      spelling.order = ranges[0].is_valid ? DateOrder::day_first : DateOrder::month_first;
    return true;
  });
  if (example.empty()) return;
  if (by_year.is_valid && 2 * by_year.span() < std::min(by_day.span(), by_month.span())) {
    spelling.order = DateOrder::year_first;
    if (!by_day.is_valid && !by_month.is_valid) return;
    throw InputError(fmt::format(
        "{} may have the year first; say with --date-order year-first, day-first or month-first",
        in_quotes(example)));
  }
  if (!by_day.is_valid || !by_month.is_valid || !parse_written_time(example)->order_unknown) return;
  std::string question = fmt::format(
      "{} may have the day or the month first; say with --date-order day-first or "
      "--date-order month-first",
      in_quotes(example));
  if (by_day.span() > 0 || !times.is_whole) throw InputError(question);
  if (by_day.first != by_month.first) spelling.open_question = std::move(question);
}

/// How many steps between these values are about as long as the median one.
std::ptrdiff_t regular_steps(const std::vector<double>& values) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < values.size(); ++i) steps.push_back(values[i] - values[i - 1]);
  std::ranges::sort(steps);
  return std::ranges::count_if(steps,
                               [&](double step) { return step <= 2 * steps[steps.size() / 2]; });
}

bool is_packed_clock(const TimeCells& times, bool is_time_of_day) {
  constexpr std::size_t too_few = 5;
  std::set<int> distinct;
  bool is_padded = false;
  const bool all_fit = for_all(times, [&](std::string_view cell) {
    const double number = number_with_either_mark(cell).value_or(-1);
    if (number < 0 || number >= 240'000) return false;
    const auto whole = static_cast<int>(number);
    distinct.insert(whole);
    is_padded = is_padded || (cell.starts_with('0') && whole_digits(cell) == 6 && whole >= 100);
    return whole / 100 % 100 < 60 && (whole % 100 < 60 || whole == 235'960);
  });
  if (!all_fit || distinct.empty() || *distinct.rbegin() < (is_padded ? 0 : 10'000)) return false;
  if (is_padded || name_says(times.column, {"utc", "gmt", "hhmmss"}) ||
      (is_time_of_day && *distinct.rbegin() > 86'400))
    return true;
  // Read as seconds, such times would leap by 40 at each minute.
  const std::vector<double> plain(distinct.begin(), distinct.end());
  std::vector<double> unpacked;
  for (const int whole : distinct) {
    const int seconds = whole / 10'000 * 3600 + whole / 100 % 100 * 60 + whole % 100;
    unpacked.push_back(seconds);
  }
  return distinct.size() > too_few && regular_steps(unpacked) > regular_steps(plain);
}

/// As Unix times, these would be before 1978, and as milliseconds of a day or a week they would not
/// leap at each minute.
bool has_packed_milliseconds(const TimeCells& times) {
  constexpr std::size_t too_few = 5;
  constexpr double after_last = 240e6;
  std::set<double> distinct;
  bool has_all_digits = true;
  const bool all_fit = for_all(times, [&](std::string_view cell) {
    const double number = plain_number(cell).value_or(-1);
    has_all_digits = has_all_digits && cell.size() == 9;
    if (whole_digits(cell) != cell.size() || number >= after_last) return false;
    distinct.insert(number);
    return std::fmod(number, 1e7) < 60e5 && std::fmod(number, 1e5) < 60e3;
  });
  if (!all_fit || distinct.size() <= too_few || *distinct.rbegin() < 1e7) return false;
  const std::vector<double> plain(distinct.begin(), distinct.end());
  std::vector<double> unpacked = plain;
  for (double& each : unpacked)
    each = std::floor(each / 1e7) * 3600e3 + std::floor(std::fmod(each, 1e7) / 1e5) * 60e3 +
           std::fmod(each, 1e5);
  // Within one minute there is no leap, and steps of whole tens or hundreds have to tell.
  const bool has_round_steps =
      std::ranges::all_of(plain,
                          [&](double each) { return std::fmod(each - plain[0], 50) == 0; }) &&
      plain[1] - plain[0] <= 1000;
  return regular_steps(unpacked) > regular_steps(plain) ||
         (has_all_digits && has_round_steps && plain.back() - plain[0] < 60e3);
}

}  // namespace

double time_unit_named(std::string_view name) {
  if (name_says(name, {"days"})) return 86'400;
  if (name_says(name, {"hours", "hour", "hrs"}) || name == "h" || name.ends_with("(h)"))
    return 3600;
  if (name_says(name, {"min", "minutes"})) return 60;
  if (name_says(name, {"ns", "nanos", "nanoseconds", "nanosecond", "nanosec"})) return 1e-9;
  if (name_says(name, {"us", "usec", "micros", "microseconds", "microsecond"})) return 1e-6;
  if (name_says(name, {"ms", "msec", "millis", "milliseconds", "millisecond"})) return 1e-3;
  return name_says(name, {"s", "sec", "secs", "seconds"}) ? 1 : 0;
}

std::string packed_clock_pattern(const TimeCells& times, bool is_time_of_day) {
  if (is_packed_clock(times, is_time_of_day)) return "%H%M%S";
  return has_packed_milliseconds(times) ? "%H%M%S%L" : "";
}

TimeSpelling detect_spelling(const TimeCells& times, const TimeHints& hints) {
  constexpr std::size_t sample = 999;
  TimeSpelling spelling{0, hints.pattern, hints.order};
  if (!hints.pattern.empty()) return spelling;
  std::vector<double> sizes;
  std::size_t seen = 0;
  std::string first;
  for_all(times, [&](std::string_view cell) {
    if (seen == 0) first = cell;
    if (const auto number = number_with_either_mark(without_unit(cell).first, hints.decimal))
      sizes.push_back(std::abs(*number));
    return ++seen < sample;
  });
  if (2 * sizes.size() < seen) {
    const auto written = parse_written_time(first);
    spelling.is_stopwatch =
        written && !written->has_date && !for_all(times, [](std::string_view cell) {
          return !parse_written_time(cell).value_or(WrittenTime()).is_stopwatch;
        });
    if (hints.order == DateOrder::detect) detect_order(times, spelling);
    return spelling;
  }
  spelling.unit = hints.unit;
  if (hints.unit > 0) return spelling;
  if (time_unit_named(times.column) == 0 || whole_digits(first) == 14) {
    spelling.pattern = packed_clock_pattern(times, false);
    if (spelling.pattern.empty()) spelling.pattern = packed_date_pattern(times, first);
    if (!spelling.pattern.empty()) return spelling;
  }
  std::ranges::sort(sizes);
  spelling.unit = unit_of_numbers(times.column, without_unit(first).second,
                                  sizes.empty() ? 0 : sizes[sizes.size() / 2]);
  return spelling;
}

}  // namespace twofilter::app
