// NMEA 0183. The sentences with one time of day make one row.
#include <fmt/format.h>

#include <charconv>

#include "columns/coordinates.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/readers.hpp"
#include "tables/numbers.hpp"
#include "tables/records.hpp"
#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

/// From its `$` on, past anything that a logger has put in front. Empty if the line has none.
std::string_view sentence_in(std::string_view line) {
  constexpr std::size_t address = 6;
  line.remove_prefix(std::min(line.rfind('$'), line.size()));
  return line.size() > address && line[address] == ',' &&
                 std::ranges::all_of(line.substr(1, address - 1),
                                     [](char c) { return c >= 'A' && c <= 'Z'; })
             ? line
             : std::string_view();
}

class Sentence {
 public:
  explicit Sentence(std::string_view text) {
    const std::size_t star = text.find('*');
    std::string_view body = text.substr(1, star - 1);
    has_checksum_ = star != std::string_view::npos;
    unsigned sum = 0;
    for (const char c : body) sum ^= static_cast<unsigned char>(c);
    is_intact_ = !has_checksum_ || to_lower(text.substr(star + 1, 2)) == fmt::format("{:02x}", sum);
    for (std::size_t end = 0; end != std::string_view::npos; body.remove_prefix(end + 1)) {
      end = body.find(',');
      fields_.push_back(trimmed(body.substr(0, end)));
    }
  }

  [[nodiscard]] bool has_checksum() const { return has_checksum_; }
  [[nodiscard]] bool is_intact() const { return is_intact_; }
  /// Whichever talker it is of. One that starts with P is a maker's own.
  [[nodiscard]] std::string_view kind() const {
    return fields_[0].starts_with('P') ? "" : fields_[0].substr(2);
  }
  std::string_view operator[](std::size_t i) const { return i < fields_.size() ? fields_[i] : ""; }

 private:
  std::vector<std::string_view> fields_;
  bool has_checksum_;
  bool is_intact_;
};

class NmeaRows : public Rows {
 public:
  NmeaRows(TextInput& input, Notes notes)
      : Rows(input.name()), records_(input), notes_(std::move(notes)) {
    own_header() = {"time",   "lat",  "lon",        "ele",        "speed",
                    "course", "hdop", "satellites", "fix_quality"};
  }

 private:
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

  struct Epoch {
    std::size_t line = 0;
    std::optional<double> seconds{};
    std::optional<std::int64_t> day{};
    /// The date of a void fix, which is 1980 or the like until the clock has been set.
    std::optional<std::int64_t> claimed_day{};
    std::array<std::string, columns> cells{};
  };

  static constexpr double half_day = 43'200;

  bool read_row() override {
    while ((waiting_.size() < 2 || waits_for_date()) && read_sentence()) {
    }
    if (waiting_.empty()) return false;
    current_ = std::move(waiting_.front());
    if (!has_started_) find_first_day();
    waiting_.pop_front();
    write_time();
    row().cells.assign(current_.cells.begin(), current_.cells.end());
    row().line = current_.line;
    return true;
  }

  /// A receiver that has just started knows the time before the date, and some never send one.
  [[nodiscard]] bool waits_for_date() const {
    constexpr std::size_t most_fixes = 10;
    constexpr std::size_t most_epochs = 100'000;
    return !has_started_ && !has_seen_date_ && fixes_ < most_fixes && waiting_.size() < most_epochs;
  }

  void find_first_day() {
    has_started_ = true;
    const auto dated =
        std::ranges::find_if(waiting_, [](const Epoch& each) { return each.day.has_value(); });
    if (dated == waiting_.end()) return;
    has_dates_ = true;
    day_ = *dated->day - (current_.seconds > dated->seconds.value_or(0) + half_day ? 1 : 0);
  }

  /// With no dates, the hours count on past midnight.
  void write_time() {
    if (!current_.seconds ||
        (has_dates_ && std::abs(current_.claimed_day.value_or(day_) - day_) > 1))
      return;
    day_ += *current_.seconds < last_seconds_ - half_day ? 1 : 0;
    last_seconds_ = *current_.seconds;
    if (has_dates_) day_ = current_.day.value_or(day_);
    const bool is_leap_second = last_seconds_ >= 2 * half_day;
    std::string& text = current_.cells[time];
    text = has_dates_ ? iso_time(day_, last_seconds_ - (is_leap_second ? 1 : 0), true)
                      : clock_time(static_cast<double>(day_) * 2 * half_day + last_seconds_);
    if (has_dates_ && is_leap_second) text.replace(text.rfind(':') + 1, 2, "60");
  }

  bool read_sentence() {
    const std::optional<std::string_view> line = records_.next();
    if (!line) {
      if (damaged_ > 0)
        notes_(fmt::format("sentences that are damaged and are left out: {}, the first at {}",
                           std::exchange(damaged_, 0), place_of(first_damaged_)));
      return false;
    }
    const std::string_view text = sentence_in(*line);
    if (text.empty()) return true;
    const Sentence sentence(text);
    has_checksums_ = has_checksums_ || sentence.has_checksum();
    const bool is_taken =
        sentence.is_intact() && sentence.has_checksum() == has_checksums_ && take(sentence);
    if (!is_taken && damaged_++ == 0) first_damaged_ = records_.line();
    return true;
  }

  /// False if it makes no sense.
  bool take(const Sentence& fields) {
    const std::string_view kind = fields.kind();
    if (kind == "GGA") {
      if (!take_fix(fields, 1, 2, fields[6] != "0")) return false;
      fill({{quality, fields[6]}, {satellites, fields[7]}});
      if (fields[6] != "0") fill({{hdop, fields[8]}, {ele, fields[9]}});
    } else if (kind == "RMC") {
      if (!take_fix(fields, 1, 3, fields[2] != "V")) return false;
      if (fields[2] != "V") fill({{speed, fields[7]}, {course, fields[8]}});
      take_date(parse_written_time(fields[9], "%d%m%y"), fields[2] != "V");
    } else if (kind == "GLL") {
      return take_fix(fields, 5, 1, fields[6] != "V");
    } else if (kind == "VTG") {
      fill({{course, fields[1]}, {speed, fields[2] == "T" ? fields[5] : fields[3]}});
    } else if (kind == "ZDA") {
      take_zda(fields);
    }
    return true;
  }

  void take_zda(const Sentence& fields) {
    const auto clock = parse_written_time(fields[1], "%H%M%S");
    const auto date =
        parse_written_time(fmt::format("{} {} {}", fields[2], fields[3], fields[4]), "%d %m %Y");
    const auto day = date ? date->days(DateOrder::detect) : std::nullopt;
    if (!clock || !day) return;
    has_seen_date_ = true;
    announced_ = {*day, clock->seconds};
    if (!waiting_.empty()) date_by_announcement(waiting_.back());
  }

  /// A ZDA may be of a moment just before or after a fix.
  void date_by_announcement(Epoch& epoch) const {
    constexpr double near = 60;
    if (epoch.seconds && !epoch.day && std::abs(*epoch.seconds - announced_.second) < near)
      epoch.day = announced_.first;
  }

  void take_date(const std::optional<WrittenTime>& date, bool is_valid) {
    const auto day = date ? date->days(DateOrder::detect) : std::nullopt;
    if (!day || waiting_.empty()) return;
    (is_valid ? waiting_.back().day : waiting_.back().claimed_day) = day;
    has_seen_date_ = has_seen_date_ || is_valid;
  }

  /// Starts a new epoch unless the time is that of the last.
  bool take_fix(const Sentence& fields, std::size_t clock_field, std::size_t first, bool is_valid) {
    const auto clock = parse_written_time(fields[clock_field], "%H%M%S");
    const bool has_place = is_valid && !fields[first].empty();
    const std::string north = has_place ? degrees_of(fields[first], fields[first + 1], "NS") : "";
    const std::string east =
        has_place ? degrees_of(fields[first + 2], fields[first + 3], "EW") : "";
    if ((!clock && !fields[clock_field].empty()) || (has_place && (north.empty() || east.empty())))
      return false;
    // An old GLL has no time, and repeats the other sentences.
    if (!clock && (!has_place || (!waiting_.empty() && waiting_.back().seconds))) return true;
    if (!clock || waiting_.empty() || waiting_.back().seconds != clock->seconds) {
      waiting_.push_back({records_.line(), clock ? std::optional(clock->seconds) : std::nullopt});
      date_by_announcement(waiting_.back());
      fixes_ += has_place ? 1 : 0;
    }
    fill({{lat, north}, {lon, east}, {quality, is_valid ? "" : "0"}});
    return true;
  }

  /// Empty if they are none.
  static std::string degrees_of(std::string_view number, std::string_view side,
                                std::string_view letters) {
    const auto packed = plain_number(number);
    const auto degrees = packed ? unpacked_degrees(*packed) : std::nullopt;
    if (!degrees || side.size() != 1 || letters.find(side) == std::string_view::npos) return {};
    return fmt::format("{}", side[0] == letters[1] ? -*degrees : *degrees);
  }

  /// The first sentence to give a value stands.
  void fill(std::initializer_list<std::pair<Column, std::string_view>> values) {
    for (const auto& [column, text] : values) {
      if (!waiting_.empty() && waiting_.back().cells.at(column).empty() && plain_number(text))
        waiting_.back().cells.at(column) = text;
    }
  }

  Records records_;
  Notes notes_;
  /// The last may still grow.
  std::deque<Epoch> waiting_;
  Epoch current_;
  std::size_t fixes_ = 0;
  bool has_seen_date_ = false;
  /// The day and the time of the last ZDA.
  std::pair<std::int64_t, double> announced_{0, -half_day};
  bool has_started_ = false;
  bool has_dates_ = false;
  std::int64_t day_ = 0;
  double last_seconds_ = 0;
  /// In a log with checksums, a sentence without one has been cut short.
  bool has_checksums_ = false;
  std::size_t damaged_ = 0;
  std::size_t first_damaged_ = 0;
};

}  // namespace

bool is_nmea(std::string_view start) {
  constexpr int most_lines = 200;
  for (int i = 0; i < most_lines && !start.empty(); ++i) {
    const std::string_view line = start.substr(0, start.find_first_of("\r\n"));
    // Below a header, sentences with something in front are cells of a table.
    const bool may_count = i == 0 || line.starts_with('$');
    const bool ends_sentence = i == 0 && !line.starts_with('!') && line.size() >= 3 &&
                               line[line.size() - 3] == '*' && is_digit(line[line.size() - 2]);
    if (ends_sentence || (may_count && !sentence_in(line).empty())) return true;
    start = trimmed(start.substr(line.size()));
  }
  return false;
}

std::unique_ptr<Rows> read_nmea(TextInput& input, const Notes& notes) {
  return std::make_unique<NmeaRows>(input, notes);
}

}  // namespace twofilter::app
