#include <fmt/format.h>

#include <map>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/readers.hpp"
#include "maps/xml_file.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// Longitude, latitude and perhaps height, between spaces or commas.
std::array<std::string_view, 3> kml_position(std::string_view text) {
  constexpr std::string_view separators = " ,\t\r\n";
  std::array<std::string_view, 3> numbers;
  for (std::string_view& number : numbers) {
    text.remove_prefix(std::min(text.find_first_not_of(separators), text.size()));
    number = text.substr(0, text.find_first_of(separators));
    text.remove_prefix(number.size());
  }
  return numbers;
}

std::string_view time_of_mark(pugi::xml_node mark) {
  const std::string_view stamp = child_text(child_named(mark, "TimeStamp"), "when");
  return stamp.empty() ? child_text(child_named(mark, "TimeSpan"), "begin") : stamp;
}

class KmlReader {
 public:
  KmlReader(XmlFile& file, PointRows& to)
      : file_(file), to_(to), marks_(descendants_named(file.root(), "Placemark")) {
    for (const pugi::xml_node mode : descendants_named(file.root(), "altitudeMode"))
      has_absolute_ = has_absolute_ || trimmed(mode.text().get()) == "absolute";
    for (const pugi::xml_node mark : marks_) {
      if (!time_of_mark(mark).empty() && !descendants_named(mark, "Point").empty())
        folders_[mark.parent()];
    }
    if (!folders_.empty()) gather_tracked();
  }

  void read() {
    for (const pugi::xml_node mark : marks_) {
      const XmlNodes tracks = descendants_named(mark, "Track");
      if (!tracks.empty()) to_.start_track(child_text(mark, "name"));
      for (std::size_t segment = 0; const pugi::xml_node track : tracks)
        read_track(track, ++segment);
      for (const pugi::xml_node point : descendants_named(mark, "Point")) read_point(mark, point);
      for (const pugi::xml_node line : descendants_named(mark, "LineString"))
        to_.leave_out("lines, which have no times,", file_.line_of(line));
    }
    if (to_.size() > 0 || marks_.empty()) return;
    throw InputError(fmt::format(
        "{}: its places have no times; a KML track needs gx:Track, or points with a TimeStamp",
        file_.name()));
  }

 private:
  using Fix = std::tuple<std::string_view, double, double>;

  static Fix fix_of(std::string_view time, std::string_view position) {
    constexpr double per_degree = 1e5;
    const auto numbers = kml_position(position);
    return {trimmed(time), std::round(plain_number(numbers[0]).value_or(0) * per_degree),
            std::round(plain_number(numbers[1]).value_or(0) * per_degree)};
  }

  void gather_tracked() {
    for (const pugi::xml_node track : descendants_named(file_.root(), "Track")) {
      const XmlNodes times = children_named(track, "when");
      const XmlNodes places = children_named(track, "coord");
      for (std::size_t i = 0; i < std::min(times.size(), places.size()); ++i)
        tracked_.insert(fix_of(times[i].text().get(), places[i].text().get()));
    }
  }

  /// A point that is clamped to the ground has no height of its own. But many programs give true
  /// heights with that mode, which is also the default.
  void set_position(std::string_view text, std::string_view mode) {
    const auto [longitude, latitude, height] = kml_position(text);
    to_.set(PointRows::lon, longitude);
    to_.set(PointRows::lat, latitude);
    const bool is_zero = plain_number(height) == 0;
    if (!(mode.starts_with("clamp") ? is_zero || has_absolute_
                                    : mode.empty() && is_zero && has_absolute_))
      to_.set("ele", height);
  }

  void read_track(pugi::xml_node track, std::size_t segment) {
    const XmlNodes times = children_named(track, "when");
    const XmlNodes places = children_named(track, "coord");
    if (!times.empty() && times.size() != places.size()) {
      throw InputError(fmt::format("{}: the track has {} times, but {} positions",
                                   at_line(file_.name(), file_.line_of(track)), times.size(),
                                   places.size()));
    }
    std::vector<std::pair<std::string_view, XmlNodes>> lists;
    for (const pugi::xml_node list : descendants_named(track, "SimpleArrayData")) {
      if (XmlNodes values = children_named(list, "value"); values.size() == places.size())
        lists.emplace_back(attribute_named(list, "name").value(), std::move(values));
    }
    if (segment == 1) shared_mode_ = child_text(track.parent(), "altitudeMode");
    const std::string_view mode = child_text(track, "altitudeMode");
    for (std::size_t i = 0; i < places.size(); ++i) {
      to_.add_point(file_.line_of(places[i]), segment);
      if (!times.empty()) to_.set(PointRows::time, times[i].text().get());
      set_position(places[i].text().get(), mode.empty() ? shared_mode_ : mode);
      for (const auto& [name, values] : lists) to_.set(name, values[i].text().get());
    }
  }

  /// The points of one folder are one track.
  void read_point(pugi::xml_node mark, pugi::xml_node point) {
    const std::string_view time = time_of_mark(mark);
    const std::string_view position = child_text(point, "coordinates");
    const auto folder = folders_.find(mark.parent());
    if (folder == folders_.end())
      return to_.leave_out("points in folders that have no times", file_.line_of(mark));
    if (tracked_.contains(fix_of(time, position)))
      return to_.leave_out("points that repeat those of a track", file_.line_of(mark));
    std::optional<std::size_t>& track = folder->second;
    if (!track) {
      const std::string_view name = name_of(mark.parent());
      track = to_.start_track(name == "Points" ? name_of(mark.parent().parent())
                                               : name);  // as GPSBabel has it
    }
    to_.resume_track(*track);
    to_.add_point(file_.line_of(mark));
    to_.set(PointRows::time, time);
    set_position(position, child_text(point, "altitudeMode"));
    for (const pugi::xml_node data : descendants_named(mark, "Data"))
      to_.set(attribute_named(data, "name").value(), child_text(data, "value"));
    for (const pugi::xml_node data : descendants_named(mark, "SimpleData"))
      to_.set(attribute_named(data, "name").value(), data.text().get());
  }

  std::string_view name_of(pugi::xml_node folder) {
    const auto [known, is_new] = folder_names_.try_emplace(folder);
    if (is_new) known->second = child_text(folder, "name");
    return known->second;
  }

  XmlFile& file_;
  PointRows& to_;
  XmlNodes marks_;
  bool has_absolute_ = false;
  /// Of the gx:MultiTrack that is being read.
  std::string_view shared_mode_;
  /// Those in which any point has a time, and their tracks.
  std::map<pugi::xml_node, std::optional<std::size_t>> folders_;
  std::map<pugi::xml_node, std::string_view> folder_names_;
  std::set<Fix> tracked_;
};

}  // namespace

void read_kml(XmlFile& file, PointRows& to) { KmlReader(file, to).read(); }

}  // namespace twofilter::app
