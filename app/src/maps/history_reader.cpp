// A phone's location history, as Google exports it: the "locations" of Records.json, or the
// positions and paths of Timeline.json.
#include <fmt/format.h>

#include "columns/coordinates.hpp"
#include "maps/json_file.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// Some exports have negative ones as if they had no sign.
std::string from_ten_millionths(const nlohmann::json& value) {
  constexpr double sign_bit = 2147483648.0;
  const double number = plain_number(text_of(value)).value_or(NAN);
  if (std::isnan(number)) return {};
  return fmt::format("{:.7f}", (number >= sign_bit ? number - 2 * sign_bit : number) / 1e7);
}

void add_location(const nlohmann::json& point, PointRows& to) {
  // Each device has a track of its own.
  const std::string device = text_of(member_of(point, "deviceTag"));
  to.add_row(to.size() + 1);
  to.set(PointRows::track, device.empty() ? "1" : device);
  to.set(PointRows::lat, from_ten_millionths(member_of(point, "latitudeE7")));
  to.set(PointRows::lon, from_ten_millionths(member_of(point, "longitudeE7")));
  for (const char* key : {"LatLng", "point"}) {
    const std::string text = text_of(member_of(point, key));
    const CoordinateParts pair =
        split_coordinates(std::string_view(text).substr(text.find(':') + 1));
    for (std::size_t i = 0; i < std::min<std::size_t>(pair.count, 2); ++i)
      to.set(PointRows::lat + i,
             fmt::format("{}", parse_degrees(pair.parts.at(i)).value_or(Degrees()).value));
  }
  for (const auto& [key, column] : {std::pair{"timestamp", "time"},
                                    {"timestampMs", "time"},
                                    {"time", "time"},
                                    {"altitude", "ele"},
                                    {"altitudeMeters", "ele"},
                                    {"accuracy", "accuracy"},
                                    {"accuracyMeters", "accuracy"},
                                    {"velocity", "speed"},
                                    {"speedMetersPerSecond", "speed"},
                                    {"heading", "heading"},
                                    {"source", "source"}})
    to.set(column, text_of(member_of(point, key)));
}

}  // namespace

bool read_location_history(const nlohmann::json& top, PointRows& to) {
  to.count_in("location");
  for (const nlohmann::json& point : member_of(top, "locations")) {
    if (to.size() > 0 || point.contains("latitudeE7") || point.contains("timestamp") ||
        point.contains("timestampMs"))
      add_location(point, to);
  }
  for (const nlohmann::json& segment : member_of(top, "semanticSegments")) {
    for (const nlohmann::json& point : member_of(segment, "timelinePath")) add_location(point, to);
  }
  for (const nlohmann::json& signal : member_of(top, "rawSignals")) {
    if (signal.contains("position")) add_location(member_of(signal, "position"), to);
  }
  return to.size() > 0;
}

}  // namespace twofilter::app
