#include "tables/track_columns.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

using Names = std::initializer_list<std::string_view>;

/// A name without its spelling and its units: "Latitude (deg)" is "latitude".
std::string bare(std::string_view name) {
  std::vector<std::string> words = words_of(name.substr(0, name.find_first_of("([", 1)));
  const Names units{
      "deg", "degrees", "dd",      "decimal", "wgs84",   "m",    "metres", "meters", "km",
      "ft",  "feet",    "s",       "sec",     "seconds", "ms",   "msec",   "millis", "us",
      "ns",  "min",     "minutes", "hours",   "days",    "utc",  "gmt",    "msl",    "kn",
      "kt",  "kts",     "knots",   "kmh",     "kph",     "kmph", "h",      "mph",    "mps"};
  while (words.size() > 1 && std::ranges::find(units, words.back()) != units.end())
    words.pop_back();
  std::string result;
  for (const std::string& word : words) result += word;
  return result;
}

class Chooser {
 public:
  explicit Chooser(const Header& header) : header_(header) {
    std::ranges::transform(header, std::back_inserter(bare_), bare);
  }

  /// The column with the first of these names that occurs.
  [[nodiscard]] std::optional<std::size_t> usual(Names names, std::string_view flag) const {
    for (const std::string_view name : names) {
      const auto first = std::ranges::find(bare_, name);
      if (first == bare_.end()) continue;
      const auto second = std::find(first + 1, bare_.end(), name);
      if (second == bare_.end()) return first - bare_.begin();
      throw InputError(fmt::format("both {} and {} could be meant; choose with {}",
                                   in_quotes(header_[first - bare_.begin()]),
                                   in_quotes(header_[second - bare_.begin()]), flag));
    }
    return {};
  }

  [[nodiscard]] std::size_t named(const std::string& name) const {
    if (const auto column = find_column(header_, name)) return *column;
    throw InputError(
        fmt::format("there is no column {}; {}", in_quotes(name), list_columns(header_)));
  }

  void add(const std::vector<std::string>& names, std::vector<std::size_t>& to) const {
    for (const std::string& name : names) to.push_back(named(name));
  }

  [[nodiscard]] std::optional<std::size_t> given_or_usual(const std::string& given, Names names,
                                                          std::string_view flag) const {
    if (given == "none" && !find_column(header_, given)) return {};
    return given.empty() ? usual(names, flag) : named(given);
  }

  [[nodiscard]] std::vector<std::size_t> time(const ColumnChoices& choices) const {
    std::vector<std::size_t> columns;
    add(choices.time, columns);
    if (!columns.empty()) return columns;
    const auto whole = usual({"timestamp", "datetime", "basedatetime", "timestamps"}, "--time");
    const auto time =
        usual({"time", "t", "gpstime", "utctime", "unixtime", "epochtime", "epoch", "utc", "ts",
               "elapsedtime", "elapsed", "seconds", "secs", "sec", "millis", "zeit"},
              "--time");
    const auto date = usual({"date", "utcdate", "datum"}, "--time");
    if (whole || (time && !date)) return {whole ? *whole : *time};
    if (date) return time ? std::vector{*date, *time} : std::vector{*date};
    throw InputError(fmt::format("no column looks like a time; name one with --time; {}",
                                 list_columns(header_)));
  }

  void id(const ColumnChoices& choices, TrackColumns& to) const {
    to.id = given_or_usual(
        choices.id,
        {"trackid",   "mmsi",     "icao24",       "icao",    "hex",
         "targetid",  "target",   "trajectoryid", "tripid",  "flightid",
         "vehicleid", "vehicle",  "vesselid",     "vessel",  "shipid",
         "ship",      "aircraft", "deviceid",     "device",  "individuallocalidentifier",
         "animalid",  "animal",   "tagid",        "callsign"},
        "--id");
    if (to.id || !choices.id.empty()) return;
    // Beside a speed, a track is a heading.
    const bool has_speed = std::ranges::any_of(
        bare_, [](const std::string& name) { return name == "groundspeed" || name == "gs"; });
    to.id = has_speed ? usual({"id"}, "--id") : usual({"track", "id"}, "--id");
    if (!to.id) to.id = usual({"objectid", "object", "name"}, "--id");
    for (std::size_t i = 0; !to.id && i < header_.size(); ++i) {
      const std::vector<std::string> words = words_of(header_[i]);
      if (words.size() == 2 && words[1] == "id" && words[0] != "sensor") to.id = i;
    }
    to.id_is_doubtful = true;
  }

  void position(const ColumnChoices& choices, TrackColumns& to) const {
    const bool planar = !choices.position.empty();
    const auto latitude = planar ? std::nullopt
                                 : given_or_usual(choices.latitude,
                                                  {"lat", "latitude", "gpslatitude", "gpslat",
                                                   "locationlat", "positionlat"},
                                                  "--lat");
    const auto longitude = planar
                               ? std::nullopt
                               : given_or_usual(choices.longitude,
                                                {"lon", "longitude", "lng", "long", "gpslongitude",
                                                 "gpslon", "locationlong", "positionlong"},
                                                "--lon");
    if (latitude.has_value() != longitude.has_value()) {
      throw InputError(fmt::format(
          "there is only one of latitude and longitude; name them with --lat and --lon; {}",
          list_columns(header_)));
    }
    to.geographic = latitude.has_value();
    add(choices.position, to.values);
    if (!planar) {
      const auto x = latitude ? latitude
                              : usual({"x", "px", "posx", "xpos", "positionx", "easting", "east"},
                                      "--position");
      const auto y =
          longitude
              ? longitude
              : usual({"y", "py", "posy", "ypos", "positiony", "northing", "north"}, "--position");
      if (!x) {
        throw InputError(fmt::format(
            "no columns look like a position; name them with --position, or --lat and --lon; {}",
            list_columns(header_)));
      }
      to.values = y ? std::vector{*x, *y} : std::vector{*x};
    }
    if (to.values.size() != 2 || (planar && choices.altitude.empty())) return;
    const auto third =
        given_or_usual(choices.altitude,
                       {"z", "pz", "posz", "zpos", "positionz", "up", "alt", "altitude", "ele",
                        "elevation", "height", "geoaltitude", "gpsaltitude", "baroaltitude"},
                       "--alt");
    if (third) to.values.push_back(*third);
  }

  [[nodiscard]] const std::vector<std::string>& bare_names() const { return bare_; }

 private:
  const Header& header_;
  std::vector<std::string> bare_;
};

}  // namespace

TrackColumns choose_columns(const Header& header, const ColumnChoices& choices) {
  const Chooser chooser(header);
  TrackColumns columns;
  columns.time = chooser.time(choices);
  chooser.id(choices, columns);
  chooser.add(choices.measurements, columns.values);
  if (columns.values.empty()) chooser.position(choices, columns);
  columns.axes = columns.values.size();
  const auto named = [&](const std::vector<std::string>& names) {
    return names.size() == 1 && names[0] == "none" && !find_column(header, "none")
               ? std::vector<std::string>()
               : names;
  };
  for (const auto& [flag, names] : {std::pair{"--position-sd", named(choices.position_sd)},
                                    std::pair{"--velocity", named(choices.velocity)}}) {
    const std::size_t level = std::min<std::size_t>(columns.axes, 2);
    const bool one_for_both =
        names.size() == 1 && level == 2 && std::string_view(flag) == "--position-sd";
    if (!names.empty() && names.size() != level && !one_for_both) {
      throw UsageError(
          fmt::format("{} takes {} column{} here", flag, level, level == 1 ? "" : "s"));
    }
    for (int copies = one_for_both ? 2 : 1; copies > 0; --copies)
      chooser.add(names, columns.values);
  }
  columns.has_sd = !named(choices.position_sd).empty();
  columns.has_velocity = !named(choices.velocity).empty();
  if (!choices.measurements.empty()) return columns;
  std::vector<std::size_t> taken = columns.values;
  taken.insert(taken.end(), columns.time.begin(), columns.time.end());
  if (columns.id) taken.push_back(*columns.id);
  columns.stated = find_stated_columns(header, chooser.bare_names(), taken,
                                       choices.position_sd.empty(), choices.velocity.empty());
  return columns;
}

double track_header_score(const Header& header, const ColumnChoices& choices) {
  const Chooser chooser(header);
  double score = 0;
  const auto count = [&](auto find) {
    try {
      find();
      score += 0.5;
    } catch (const InputError&) {  // choose_columns says so, once the header is settled
    }
  };
  TrackColumns columns;
  count([&] { columns.time = chooser.time(choices); });
  count([&] {
    choices.measurements.empty() ? chooser.position(choices, columns)
                                 : chooser.add(choices.measurements, columns.values);
  });
  return score;
}

std::string describe(const TrackColumns& columns, const Header& header,
                     const std::string& time_format) {
  const auto list = [&](std::span<const std::size_t> indices) {
    std::string text;
    for (const std::size_t i : indices) text += (text.empty() ? "" : ", ") + in_quotes(header[i]);
    return text;
  };
  return fmt::format(
      "time from {} ({}); {} from {}; {}", list(columns.time), time_format,
      columns.geographic ? "geographic position" : "position",
      list(std::span(columns.values).first(columns.axes)),
      columns.id ? "track from " + in_quotes(header[*columns.id]) : "one track (see --id)");
}

}  // namespace twofilter::app
