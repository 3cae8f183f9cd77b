#include "io/strings.hpp"
#include "maps/gpx_points.hpp"
#include "maps/readers.hpp"

namespace twofilter::app {
namespace {

std::string_view gpx_column(pugi::xml_node leaf) {
  const std::string_view name = local_name(leaf.name());
  for (const std::string_view own : {"time", "ele", "lat", "lon", "track", "trkseg"}) {
    if (equal_but_for_case(name, own)) return {};
  }
  return name == "acc" ? "accuracy" : name;
}

}  // namespace

std::vector<GpxTrack> gpx_tracks(pugi::xml_node root) {
  std::vector<GpxTrack> tracks;
  for (const auto& [whole, point] : {std::pair{"trk", "trkpt"}, {"rte", "rtept"}}) {
    for (const pugi::xml_node track : children_named(root, whole)) {
      XmlNodes points = descendants_named(track, point);
      if (!points.empty()) tracks.push_back({child_text(track, "name"), std::move(points)});
    }
    if (!tracks.empty()) return tracks;
  }
  if (XmlNodes points = children_named(root, "wpt"); !points.empty())
    tracks.push_back({"", std::move(points)});
  return tracks;
}

void read_gpx(XmlFile& file, PointRows& to) {
  const std::vector<GpxTrack> tracks = gpx_tracks(file.root());
  const auto is_void = [](pugi::xml_node point) {
    return equal_but_for_case(child_text(point, "fix"), "none");
  };
  // Some programs write that in every point.
  const bool tells_fixes = std::ranges::any_of(
      tracks, [&](const GpxTrack& each) { return !std::ranges::all_of(each.points, is_void); });
  for (const auto& [name, points] : tracks) {
    to.start_track(name);
    std::size_t segment = 0;
    for (pugi::xml_node parent; const pugi::xml_node point : points) {
      segment += std::exchange(parent, point.parent()) != point.parent() ? 1 : 0;
      to.add_point(file.line_of(point), segment);
      to.set(PointRows::time, child_text(point, "time"));
      if (!tells_fixes || !is_void(point)) {
        to.set(PointRows::lat, attribute_named(point, "lat").value());
        to.set(PointRows::lon, attribute_named(point, "lon").value());
        to.set("ele", child_text(point, "ele"));
      }
      set_leaves(point, to, gpx_column);
    }
  }
  if (tracks.empty()) return;
  const std::string_view read = local_name(tracks[0].points[0].name());
  walk(file.root(), [&](pugi::xml_node node) {
    if ((is_named(node, "wpt") || is_named(node, "rtept")) && !is_named(node, read))
      to.leave_out("waypoints and routes beside a track, which only GPX output keeps,",
                   file.line_of(node));
    return is_named(node, "rte");
  });
}

}  // namespace twofilter::app
