#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/readers.hpp"
#include "maps/xml_file.hpp"

namespace twofilter::app {
namespace {

/// Longitude, latitude and perhaps height, between spaces or commas.
void set_kml_position(std::string_view text, PointRows& to) {
  constexpr std::string_view separators = " ,\t\r\n";
  for (const std::string_view column : {"lon", "lat", "ele"}) {
    text.remove_prefix(std::min(text.find_first_not_of(separators), text.size()));
    const std::string_view number = text.substr(0, text.find_first_of(separators));
    to.set(column, number);
    text.remove_prefix(number.size());
  }
}

void read_kml_track(XmlFile& file, pugi::xml_node track, std::size_t segment, PointRows& to) {
  const XmlNodes times = children_named(track, "when");
  const XmlNodes places = children_named(track, "coord");
  if (!times.empty() && times.size() != places.size()) {
    throw InputError(fmt::format("{}: the track has {} times, but {} positions",
                                 at_line(file.name(), file.line_of(track)), times.size(),
                                 places.size()));
  }
  std::vector<std::pair<std::string_view, XmlNodes>> lists;
  for (const pugi::xml_node list : descendants_named(track, "SimpleArrayData")) {
    if (XmlNodes values = children_named(list, "value"); values.size() == places.size())
      lists.emplace_back(attribute_named(list, "name").value(), std::move(values));
  }
  for (std::size_t i = 0; i < places.size(); ++i) {
    to.add_point(file.line_of(places[i]), segment);
    if (!times.empty()) to.set(PointRows::time, times[i].text().get());
    set_kml_position(places[i].text().get(), to);
    for (const auto& [name, values] : lists) to.set(name, values[i].text().get());
  }
}

/// The points of one folder are one track.
void read_stamped_points(XmlFile& file, const XmlNodes& marks, PointRows& to) {
  pugi::xml_node folder;
  for (const pugi::xml_node mark : marks) {
    const std::string_view stamp = child_text(child_named(mark, "TimeStamp"), "when");
    const std::string_view time =
        stamp.empty() ? child_text(child_named(mark, "TimeSpan"), "begin") : stamp;
    const pugi::xml_node point = child_named(mark, "Point");
    if (time.empty() || point.empty()) continue;
    if (std::exchange(folder, mark.parent()) != mark.parent()) {
      const std::string_view name = child_text(folder, "name");
      to.start_track(name == "Points" ? child_text(folder.parent(), "name")
                                      : name);  // as GPSBabel has it
    }
    to.add_point(file.line_of(mark));
    to.set(PointRows::time, time);
    set_kml_position(child_text(point, "coordinates"), to);
    for (const pugi::xml_node data : descendants_named(mark, "Data"))
      to.set(attribute_named(data, "name").value(), child_text(data, "value"));
  }
}

}  // namespace

void read_kml(XmlFile& file, PointRows& to) {
  const XmlNodes marks = descendants_named(file.root(), "Placemark");
  for (const pugi::xml_node mark : marks) {
    to.start_track(child_text(mark, "name"));
    for (std::size_t segment = 0; const pugi::xml_node track : descendants_named(mark, "Track"))
      read_kml_track(file, track, ++segment, to);
  }
  if (to.size() == 0) read_stamped_points(file, marks, to);
  if (to.size() == 0 && !marks.empty()) {
    throw InputError(fmt::format(
        "{}: its places have no times; a KML track needs gx:Track, or points with a TimeStamp",
        file.name()));
  }
}

}  // namespace twofilter::app
