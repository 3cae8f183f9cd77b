// NMEA 0183. Sentences of different kinds with one time of day make one row.
#include <fmt/format.h>

#include "columns/coordinates.hpp"
#include "io/input_error.hpp"
#include "maps/nmea_epochs.hpp"
#include "maps/nmea_sentences.hpp"
#include "maps/readers.hpp"
#include "tables/numbers.hpp"
#include "tables/records.hpp"
#include "times/calendar.hpp"

namespace twofilter::app {
namespace {

/// What a sentence says of its position.
enum class Verdict {
  fix,
  /// A status of V alone, which another sentence may overrule.
  warning,
  /// None, or one by dead reckoning.
  no_fix,
  /// Typed in or simulated. It counts only in a log that has had no real one.
  made_up,
};

Verdict verdict_of_quality(std::string_view quality) {
  if (quality == "0" || quality == "6") return Verdict::no_fix;
  return quality == "7" || quality == "8" ? Verdict::made_up : Verdict::fix;
}

/// GNS has a mode for each system of satellites.
Verdict verdict_of_modes(std::string_view modes, std::string_view status) {
  if (modes.empty() || modes.find_first_not_of("NEMS") != std::string_view::npos)
    return status == "V" ? Verdict::warning : Verdict::fix;
  return status != "V" && modes.find_first_of("MS") != std::string_view::npos ? Verdict::made_up
                                                                              : Verdict::no_fix;
}

class NmeaRows : public Rows {
 public:
  NmeaRows(TextInput& input, bool is_live)
      : Rows(input.name()), input_(input), records_(input), is_live_(is_live) {
    own_header() = {"time",   "lat",  "lon",        "ele",        "speed",
                    "course", "hdop", "satellites", "fix_quality"};
  }

 private:
  using enum Epoch::Column;

  /// So many epochs may still get sentences, unless the feed is live.
  static constexpr std::size_t open_epochs = 8;

  bool read_row() override {
    while ((waiting_.size() <= (is_live_ ? 1 : open_epochs) || waits_for_date()) &&
           read_sentence()) {
    }
    if (waiting_.empty() && handed_out_ == 0 && left_out().empty() && !input_.was_stopped())
      throw InputError(name() + ": is NMEA, but has no sentence with a fix: RMC, GGA, GNS or GLL");
    if (waiting_.empty()) return false;
    waiting_.front().cells[time] = days_.time_of_first(waiting_);
    if (latest_ == &waiting_.front()) latest_ = nullptr;
    current_ = std::move(waiting_.front());
    waiting_.pop_front();
    ++handed_out_;
    dated_ -= current_.day ? 1 : 0;
    fixes_ -= current_.placed_by.empty() ? 0 : 1;
    if (current_.placed_by.empty() ||
        current_.voided_by.find(current_.placed_by + ',') != std::string::npos) {
      for (const Epoch::Column column : {lat, lon, ele, speed, course, hdop})
        current_.cells.at(column).clear();
      if (current_.cells[quality].empty()) current_.cells[quality] = "0";
    }
    row().cells.assign(current_.cells.begin(), current_.cells.end());
    row().line = current_.line;
    return true;
  }

  /// A receiver that has just started knows the time before the date, and some never send one.
  [[nodiscard]] bool waits_for_date() const {
    constexpr std::size_t most_live_fixes = 10;
    constexpr std::size_t most_epochs = 100'000;
    return dated_ == 0 && (!is_live_ || fixes_ < most_live_fixes) &&
           waiting_.size() < most_epochs && days_.needs_later_date(waiting_);
  }

  bool read_sentence() {
    std::string_view text;
    while ((text = take_sentence(rest_of_line_)).empty()) {
      const std::optional<std::string_view> line = records_.next();
      rest_of_line_ = line.value_or("");
      if (!line) return false;
    }
    const Sentence sentence(text);
    has_checksums_ = has_checksums_ || sentence.has_checksum();
    if (!(sentence.is_intact() && sentence.has_checksum() == has_checksums_ && take(sentence)))
      leave_out("sentences that are damaged and", records_.line());
    return true;
  }

  /// False if it makes no sense.
  bool take(const Sentence& fields) {
    const std::string_view kind = fields.kind();
    if (kind == "GGA" || kind == "GNS") {
      if (!take_fix(
              fields, 1, 2,
              kind == "GGA" ? verdict_of_quality(fields[6]) : verdict_of_modes(fields[6], "")))
        return false;
      fill({{quality, fields[6]}, {satellites, fields[7]}});
      if (is_valid_) fill({{hdop, fields[8]}, {ele, fields[9]}});
    } else if (kind == "RMC") {
      if (!take_fix(fields, 1, 3, verdict_of_modes(fields[12], fields[2]))) return false;
      if (is_valid_) fill({{speed, fields[7]}, {course, fields[8]}});
      take_date(parse_written_time(fields[9], "%d%m%y"));
    } else if (kind == "GLL") {
      return take_fix(fields, 5, 1, verdict_of_modes(fields[7], fields[6]));
    } else if (kind == "VTG" && verdict_of_modes(fields[9], "") != Verdict::no_fix) {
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
    announced_ = {*day, clock->seconds};
    date_by_announcement();
  }

  /// A ZDA may be of a moment just before or after a fix.
  void date_by_announcement() {
    constexpr double near = 60;
    if (latest_ != nullptr && latest_->seconds && !latest_->day &&
        std::abs(*latest_->seconds - announced_.second) < near)
      set_day(announced_.first);
  }

  void set_day(std::int64_t day) {
    dated_ += latest_->day ? 0 : 1;
    latest_->day = day;
  }

  void take_date(const std::optional<WrittenTime>& date) {
    const auto day = date ? date->days(DateOrder::detect) : std::nullopt;
    if (!day || latest_ == nullptr) return;
    is_valid_ ? set_day(*day) : void(latest_->claimed_day = day);
  }

  bool take_fix(const Sentence& fields, std::size_t clock_field, std::size_t first,
                Verdict verdict) {
    const auto clock = parse_written_time(fields[clock_field], "%H%M%S");
    is_valid_ = verdict == Verdict::fix || (verdict == Verdict::made_up && !has_real_fix_);
    const bool has_place = is_valid_ && !fields[first].empty();
    const std::string north = has_place ? degrees_of(fields[first], fields[first + 1], "NS") : "";
    const std::string east =
        has_place ? degrees_of(fields[first + 2], fields[first + 3], "EW") : "";
    if ((!clock && !fields[clock_field].empty()) || (has_place && (north.empty() || east.empty())))
      return false;
    // An old GLL has no time, and repeats the other sentences.
    if (!clock &&
        (!has_place || (fields.kind() == "GLL" && latest_ != nullptr && latest_->seconds)))
      return true;
    Epoch& epoch =
        epoch_for(fields[0], clock ? std::optional(clock->seconds) : std::nullopt, north);
    if (!is_valid_ && verdict != Verdict::warning)
      epoch.voided_by.append(fields.talker()).append(",");
    if (!has_place || !epoch.placed_by.empty()) return true;
    has_real_fix_ = has_real_fix_ || verdict == Verdict::fix;
    epoch.placed_by = fields.talker();
    ++fixes_;
    fill({{lat, north}, {lon, east}});
    return true;
  }

  /// The latest with this time that has no such sentence yet, or else a new one. A receiver may
  /// give whole seconds for several fixes, and then the place tells which it is.
  Epoch& epoch_for(std::string_view address, std::optional<double> seconds,
                   const std::string& north) {
    latest_ = nullptr;
    for (std::size_t back = 1; back <= std::min(waiting_.size(), seconds ? open_epochs : 1);
         ++back) {
      Epoch& each = waiting_[waiting_.size() - back];
      if (each.seconds == seconds && each.addresses.find(address) == std::string::npos &&
          (latest_ == nullptr || (each.cells[lat] == north && latest_->cells[lat] != north)))
        latest_ = &each;
    }
    if (latest_ == nullptr) latest_ = &waiting_.emplace_back(Epoch{records_.line(), seconds});
    latest_->addresses.append(address).append(",");
    date_by_announcement();
    return *latest_;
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
  void fill(std::initializer_list<std::pair<Epoch::Column, std::string_view>> values) {
    for (const auto& [column, text] : values) {
      if (latest_ != nullptr && latest_->cells.at(column).empty() && plain_number(text))
        latest_->cells.at(column) = text;
    }
  }

  const TextInput& input_;
  Records records_;
  bool is_live_;
  std::string_view rest_of_line_;
  std::deque<Epoch> waiting_;
  /// So many of those have a position, and a date.
  std::size_t fixes_ = 0;
  std::size_t dated_ = 0;
  /// The one that the last sentence with a position belongs to, and whether that had a fix.
  Epoch* latest_ = nullptr;
  bool is_valid_ = false;
  Epoch current_;
  std::size_t handed_out_ = 0;
  EpochDays days_;
  /// The day and the time of the last ZDA.
  std::pair<std::int64_t, double> announced_{0, -HUGE_VAL};
  bool has_real_fix_ = false;
  /// In a log with checksums, a sentence without one has been cut short.
  bool has_checksums_ = false;
};

}  // namespace

std::unique_ptr<Rows> read_nmea(TextInput& input, bool is_live) {
  input.pass_over_binary();
  return std::make_unique<NmeaRows>(input, is_live);
}

}  // namespace twofilter::app
