#include "maps/json_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"

namespace twofilter::app {

const nlohmann::json& member_of(const nlohmann::json& object, const char* key) {
  static const nlohmann::json none;
  const auto found = object.find(key);
  return found != object.end() ? *found : none;
}

std::string text_of(const nlohmann::json& value) {
  if (value.is_string()) return value.get<std::string>();
  return value.is_number() || value.is_boolean() ? value.dump() : "";
}

void read_json(TextInput& input, PointRows& to) {
  constexpr std::size_t largest = 1U << 28U;
  nlohmann::json top;
  try {
    top = nlohmann::json::parse(input.read_all(largest));
  } catch (const nlohmann::json::exception& error) {
    const std::string_view why = error.what();
    const std::size_t start = why.find(' ') + 1;
    throw InputError(fmt::format("{}: is not valid JSON: {}", input.name(),
                                 why.substr(start, why.find("; last read") - start)));
  }
  const std::string type = text_of(member_of(top, "type"));
  if (type == "Feature" || type == "FeatureCollection") return read_geojson(top, to);
  if (read_location_history(top, to)) return;
  throw InputError(
      fmt::format("{}: is JSON, but holds no GeoJSON features; write it as CSV with "
                  "pandas.read_json(IN).to_csv(OUT)",
                  input.name()));
}

}  // namespace twofilter::app
