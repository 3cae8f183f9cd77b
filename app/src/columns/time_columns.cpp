// Which columns hold the time: those with a usual name, or else those whose cells are times.
#include <fmt/format.h>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"
#include "times/calendar.hpp"
#include "times/time_spelling.hpp"

namespace twofilter::app {
namespace {

enum class TimeKind { none, moment, date, clock, large_number, number };

TimeKind kind_of(std::string_view cell) {
  constexpr double least_unix_time = 5e8;
  if (const auto number = number_with_either_mark(without_unit(cell).first))
    return *number > least_unix_time ? TimeKind::large_number : TimeKind::number;
  const auto written = parse_written_time(cell);
  if (!written) return TimeKind::none;
  if (!written->has_date) return TimeKind::clock;
  return written->has_clock ? TimeKind::moment : TimeKind::date;
}

class TimeSearch {
 public:
  explicit TimeSearch(const ColumnSearch& search) : search_(search) {}

  [[nodiscard]] Columns run() const {
    const auto whole =
        search_.usual({"timestamp", "datetime", "basedatetime", "timestamps"}, "--time");
    auto time = search_.usual(
        {"time", "t", "gpstime", "utctime", "unixtime", "epochtime", "epoch", "utc", "ts",
         "elapsedtime", "elapsed", "seconds", "secs", "sec", "millis", "zeit", "positiont"},
        "--time");
    const auto blank = time && search_.cells(*time, false).empty() ? time : std::nullopt;
    if (time && search_.cells(*time).empty() && search_.cells(*time, false).size() > 3)
      time.reset();  // it holds words
    if (whole) return time && is_finer(*time, *whole) ? Columns{*time} : with_its_date(*whole);
    if (const auto other = blank ? best(TimeKind::moment) : std::nullopt) return {*other};
    const auto date = search_.usual({"date", "utcdate", "datum"}, "--time");
    if (time && date) return {*date, *time};
    if (Columns parts = date ? Columns() : in_parts(time); !parts.empty()) return parts;
    if (time) return with_its_date(*time);
    if (date && !(is(*date, TimeKind::date) && repeats(*date))) return {*date};
    for (const TimeKind kind :
         {TimeKind::moment, TimeKind::large_number, TimeKind::clock, TimeKind::number}) {
      if (const auto found = best(kind)) return with_its_date(*found);
    }
    if (const auto found = date ? date : best(TimeKind::date)) return {*found};
    if (const auto frame = search_.usual(
            {"frame", "frameid", "framenumber", "frameno", "framenum", "frameindex", "frameidx"},
            "--time");
        frame && (is(*frame, TimeKind::number) || search_.sample().empty()))
      return {*frame};
    throw InputError(fmt::format("no column looks like a time; name one with --time; {}",
                                 list_columns(search_.header())));
  }

 private:
  [[nodiscard]] bool is(std::size_t column, TimeKind kind) const {
    return search_.mostly(column, [&](std::string_view cell) { return kind_of(cell) == kind; });
  }

  [[nodiscard]] bool repeats(std::size_t column) const {
    const std::vector<std::string_view> cells = search_.cells(column);
    return cells.size() == 1 || std::ranges::adjacent_find(cells) != cells.end();
  }

  /// Whether its numbers tell rows apart that share their time in the other, and span as much.
  [[nodiscard]] bool is_finer(std::size_t column, std::size_t other) const {
    const std::vector<std::string_view> fine = search_.cells(column);
    std::vector<std::string_view> coarse = search_.cells(other);
    if (fine.size() < 2 || fine.size() != coarse.size() ||
        std::ranges::adjacent_find(fine) != fine.end())
      return false;
    const auto first = parse_written_time(coarse.front());
    const auto last = parse_written_time(coarse.back());
    const double unit = time_unit_named(search_.header()[column]);
    const double span =
        (plain_number(fine.back()).value_or(NAN) - plain_number(fine.front()).value_or(NAN)) *
        (unit > 0 ? unit : 1);
    const auto repeated = coarse.end() - std::unique(coarse.begin(), coarse.end());
    return first && last && 3 * repeated > std::ssize(fine) &&
           std::abs(std::remainder(last->seconds - first->seconds - span, 86'400)) < 2;
  }

  /// Unlike a speed or a duration, a time that is a plain number grows from row to row.
  [[nodiscard]] bool grows(std::size_t column) const {
    std::size_t rises = 0;
    std::size_t falls = 0;
    double last = arma::datum::nan;
    for (const std::string_view cell : search_.cells(column)) {
      const double number = number_with_either_mark(without_unit(cell).first).value_or(last);
      rises += number > last ? 1 : 0;
      falls += number < last ? 1 : 0;
      last = number;
    }
    return rises > 4 * falls;
  }

  [[nodiscard]] std::optional<std::size_t> best(TimeKind kind) const {
    Columns found = search_.where([&](std::size_t i) {
      const bool needs_name = kind != TimeKind::moment && kind != TimeKind::date;
      return (!needs_name || hints_at_time(search_, i)) && is(i, kind) &&
             (kind != TimeKind::number ||
              (grows(i) && (!search_.has_word(i, {"hour", "sod"}) || with_its_date(i).size() > 1)));
    });
    search_.prefer_varying(found);
    prefer(found, [&](std::size_t i) {
      return !search_.has_word(i, {"created", "updated", "modified", "received", "server", "upload",
                                   "uploaded", "inserted", "eta", "static"});
    });
    prefer(found, [&](std::size_t i) { return hints_at_time(search_, i); });
    prefer(found, [&](std::size_t i) {
      return search_.has_word(i,
                              {"pos", "position", "fix", "gps", "gpst", "location", "acquisition"});
    });
    prefer(found, [&](std::size_t i) { return search_.has_word(i, {"utc", "gmt"}); });
    if (found.size() > 1 && search_.cells(found[0]) == search_.cells(found.back())) found.resize(1);
    return search_.only(found, "--time");
  }

  /// A time of day or a small number may need one.
  [[nodiscard]] Columns with_its_date(std::size_t time) const {
    if (!is(time, TimeKind::clock) && !is(time, TimeKind::number)) return {time};
    Columns dates = search_.where([&](std::size_t i) {
      return i != time && search_.has_word(i, {"date", "day", "datum"}) &&
             !search_.has_word(
                 i, {"birth", "start", "end", "deploy", "deployment", "release", "capture"}) &&
             (is(i, TimeKind::date) || search_.bare_names()[i] == "date");
    });
    // "Local Date" goes with "Local Time".
    prefer(dates, [&](std::size_t i) {
      return std::ranges::find_first_of(search_.words(i), search_.words(time)) !=
             search_.words(i).end();
    });
    return dates.empty() ? Columns{time} : Columns{dates[0], time};
  }

  /// Year, month, day and so on, unless the `time` needs none of them.
  [[nodiscard]] Columns in_parts(std::optional<std::size_t> time) const {
    Columns parts;
    for (const Names& names :
         {Names{"year", "yr", "yyyy"}, Names{"month", "mon", "mo"}, Names{"day", "dd", "dy"},
          Names{"hour", "hr", "hh", "hours"}, Names{"minute", "min", "minutes"},
          Names{"second", "sec", "ss", "seconds", "secs"}}) {
      const auto part = search_.usual(names, "--time");
      if (!part) break;
      parts.push_back(*part);
    }
    if (parts.size() < 3) return {};
    if (!time || *time == parts.back()) return parts;
    if (!is(*time, TimeKind::clock)) return {};
    return {parts[0], parts[1], parts[2], *time};
  }

  const ColumnSearch& search_;
};

}  // namespace

bool hints_at_time(const ColumnSearch& search, std::size_t column) {
  const std::string& name = search.bare_names()[column];
  if (search.has_word(column, {"delta", "diff", "dt", "zone", "offset", "ofst", "duration", "age",
                               "lap", "to"}))
    return false;
  return name.find("time") != std::string::npos || name.find("zeit") != std::string::npos ||
         search.has_word(column, {"date", "utc", "gmt", "gpst", "epoch", "ts", "tst", "t", "tow",
                                  "itow", "sod", "at", "when", "clock", "hour", "stamp", "unix"});
}

Columns find_time(const ColumnSearch& search, const ColumnChoices& choices) {
  Columns columns;
  search.add(choices.time, columns);
  return columns.empty() ? TimeSearch(search).run() : columns;
}

}  // namespace twofilter::app
