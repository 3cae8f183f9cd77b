// Lines whose properties list the time of each point, or points that each have a time.
#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/json_file.hpp"
#include "maps/writers.hpp"

namespace twofilter::app {
namespace {

std::string_view geojson_column(std::string_view property) {
  for (const std::string_view time :
       {"time", "times", "coordTimes", "timestamp", "timestamps", "datetime"}) {
    if (equal_but_for_case(property, time)) return "time";
  }
  return property;
}

class GeoJsonReader {
 public:
  explicit GeoJsonReader(PointRows& to) : to_(to) {}

  void read(const nlohmann::json& feature) {
    ++features_;
    const nlohmann::json& properties = member_of(feature, "properties");
    for (const auto& [name, seconds] : time_units) {
      if (text_of(member_of(properties, "time_unit")) == name) to_.time_unit = seconds;
    }
    points_.clear();
    const nlohmann::json& geometry = member_of(feature, "geometry");
    gather(geometry, true);
    if (geometry.is_null() && has_time(properties)) points_.push_back(&geometry);
    if (points_.empty() && !member_of(properties, "time").is_array())
      to_.leave_out("features that have no points or lines", features_);
    lists_.clear();
    for (const nlohmann::json* group :
         {&properties, &member_of(properties, "coordinateProperties")}) {
      for (auto each = group->begin(); group->is_object() && each != group->end(); ++each)
        add_list(each.key(), *each);
    }
    // Lone points go together unless they name their track, and their names are their own.
    const bool is_lone = points_.size() == 1 && !member_of(properties, "time").is_array();
    const std::string track = text_of(member_of(properties, "track"));
    if (points_.empty()) return;
    if (!is_lone || !was_lone_)
      to_.start_track(track.empty() && !is_lone ? text_of(member_of(properties, "name")) : track);
    was_lone_ = is_lone;
    to_.has_tracks = to_.has_tracks || !is_lone;
    for (std::size_t i = 0; i < points_.size(); ++i) add_point(i, is_lone ? track : "");
  }

 private:
  static bool has_time(const nlohmann::json& properties) {
    for (auto each = properties.begin(); properties.is_object() && each != properties.end();
         ++each) {
      if (geojson_column(each.key()) == "time" && !text_of(*each).empty()) return true;
    }
    return false;
  }

  [[noreturn]] void refuse(std::string_view why) const {
    throw InputError(fmt::format("{}: {}", to_.place_of(features_), why));
  }

  void gather(const nlohmann::json& geometry, bool may_hold_others) {
    for (const nlohmann::json& part : member_of(geometry, "geometries")) {
      if (may_hold_others) gather(part, false);
    }
    const std::string type = text_of(member_of(geometry, "type"));
    const nlohmann::json& coordinates = member_of(geometry, "coordinates");
    if (type == "Point") points_.push_back(&coordinates);
    for (const nlohmann::json& part : coordinates) {
      if (type == "LineString" || type == "MultiPoint") points_.push_back(&part);
      if (type != "MultiLineString") continue;
      for (const nlohmann::json& point : part) points_.push_back(&point);
    }
  }

  /// A list for each line counts as one list.
  void add_list(const std::string& name, const nlohmann::json& value) {
    std::vector<const nlohmann::json*> cells;
    for (const nlohmann::json& part : value) {
      for (const nlohmann::json& cell : part) cells.push_back(&cell);
      if (part.is_null()) cells.push_back(&part);
    }
    const std::string_view column = geojson_column(name);
    if (cells.size() == points_.size() && column != "track" && !value.is_object()) {
      lists_.emplace_back(column, std::move(cells));
    } else if (column == "time" && value.is_array() && !points_.empty()) {
      refuse(fmt::format("has {} times, but {} positions", cells.size(), points_.size()));
    }
  }

  void add_point(std::size_t i, const std::string& own_track) {
    const auto is_cut = [&](const auto& list) {
      return list.first == "status" && text_of(*list.second[i]) == date_line_status;
    };
    if (std::ranges::any_of(lists_, is_cut)) return;
    const nlohmann::json& point = *points_[i];
    const bool is_void =
        std::ranges::all_of(point, [](const nlohmann::json& each) { return each.is_null(); });
    if (!is_void &&
        (!point.is_array() || point.size() < 2 || !point[0].is_number() || !point[1].is_number()))
      refuse("a position is not a list of a longitude and a latitude");
    if (own_track.empty()) {
      to_.add_point(features_);
    } else {
      to_.add_row(features_);
      to_.set(PointRows::track, own_track);
    }
    for (std::size_t axis = 0; !is_void && axis < std::min<std::size_t>(point.size(), 3); ++axis)
      to_.set(std::array{"lon", "lat", "ele"}.at(axis), text_of(point[axis]));
    for (const auto& [column, cells] : lists_) to_.set(column, text_of(*cells[i]));
  }

  PointRows& to_;
  std::size_t features_ = 0;
  bool was_lone_ = false;
  std::vector<const nlohmann::json*> points_;
  std::vector<std::pair<std::string, std::vector<const nlohmann::json*>>> lists_;
};

}  // namespace

void read_geojson(const nlohmann::json& top, PointRows& to) {
  to.count_in("feature");
  to.has_tracks = false;
  GeoJsonReader reader(to);
  if (text_of(member_of(top, "type")) == "Feature") return reader.read(top);
  for (const nlohmann::json& feature : member_of(top, "features")) reader.read(feature);
}

}  // namespace twofilter::app
