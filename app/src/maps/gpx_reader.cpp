#include "maps/gpx_reader.hpp"

#include <fmt/core.h>

#include <pugixml.hpp>

#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

constexpr std::size_t largest_gpx = 1U << 30U;

bool is_named(const char* qualified, std::string_view name) {
  const std::string_view text = qualified;
  return equal_but_for_case(text.substr(text.find(':') + 1), name);
}

std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
  std::vector<pugi::xml_node> found;
  for (const pugi::xml_node child : parent) {
    if (is_named(child.name(), name)) found.push_back(child);
  }
  return found;
}

std::string_view child_text(pugi::xml_node parent, std::string_view name) {
  return trimmed(
      parent.find_child([&](pugi::xml_node child) { return is_named(child.name(), name); })
          .text()
          .get());
}

/// What a point may state, in itself or among its extensions at any depth.
const std::array gpx_stated{
    std::pair{StatedKind::accuracy,
              std::vector<std::string_view>{"accuracy", "hacc", "horizontalAccuracy", "acc"}},
    std::pair{StatedKind::dilution, std::vector<std::string_view>{"hdop"}},
    std::pair{StatedKind::speed, std::vector<std::string_view>{"speed"}},
    std::pair{StatedKind::course, std::vector<std::string_view>{"course", "bearing", "heading"}}};

class GpxReader {
 public:
  explicit GpxReader(TextInput& input) : name_(input.name()), text_(input.read_all(largest_gpx)) {
    const pugi::xml_parse_result parsed =
        document_.load_buffer(text_.data(), text_.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed)
      throw InputError(
          fmt::format("{}: is not valid XML: {}", place(parsed.offset), parsed.description()));
    root_ = document_.document_element();
    if (!is_named(root_.name(), "gpx")) {
      throw InputError(
          fmt::format("{}: is XML, but {} is not GPX", name_, in_quotes(root_.name())));
    }
    if (const pugi::xml_node more = root_.next_sibling(); more.type() == pugi::node_element) {
      throw InputError(
          fmt::format("{}: a second document starts here", place(more.offset_debug())));
    }
  }

  FixTable read(const Notes& notes) && {
    for (const auto& [kind, names] : gpx_stated)
      table_.columns.stated.push_back({kind, 0, std::string(names[0])});
    table_.columns.stated.push_back({StatedKind::segment, 0, "trkseg"});
    for (const pugi::xml_node track : children(root_, "trk")) {
      std::vector<pugi::xml_node> points = children(track, "trkpt");
      for (const pugi::xml_node segment : children(track, "trkseg")) {
        std::ranges::copy(children(segment, "trkpt"), std::back_inserter(points));
      }
      add_track(child_text(track, "name"), points);
    }
    const bool has_tracks = table_.rows() > 0;
    std::size_t others = 0;
    for (const pugi::xml_node route : children(root_, "rte")) {
      has_tracks ? void(others += children(route, "rtept").size())
                 : add_track(child_text(route, "name"), children(route, "rtept"));
    }
    table_.rows() > 0 ? void(others += children(root_, "wpt").size())
                      : add_track("", children(root_, "wpt"));
    if (table_.rows() == 0) throw InputError(fmt::format("{}: has no points", name_));
    if (others > 0)
      notes(fmt::format("{} waypoints and route points are no part of a track, and are left out",
                        others));
    return std::move(table_);
  }

 private:
  [[nodiscard]] std::string place(std::ptrdiff_t offset) const {
    const auto end = text_.begin() + std::clamp<std::ptrdiff_t>(offset, 0, std::ssize(text_));
    return at_line(name_, 1 + std::count(text_.begin(), end, '\n'));
  }

  void add_track(std::string_view given, const std::vector<pugi::xml_node>& points) {
    if (points.empty()) return;
    std::string name = given.empty() ? std::to_string(table_.names.size() + 1) : std::string(given);
    while (table_.names.contains(name)) name += fmt::format(" ({})", table_.names.size() + 1);
    const std::uint32_t number = table_.names.number(name);
    for (const pugi::xml_node point : points) {
      try {
        add_point(point);
      } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", place(point.offset_debug()), error.what()));
      }
      table_.track.push_back(number);
    }
  }

  void add_point(pugi::xml_node point) {
    const auto attribute = [&](std::string_view name) {
      return trimmed(
          point
              .find_attribute([&](pugi::xml_attribute each) { return is_named(each.name(), name); })
              .value());
    };
    for (const auto& [name, text] :
         {std::pair{"lat", attribute("lat")}, std::pair{"lon", attribute("lon")},
          std::pair{"ele", child_text(point, "ele")}}) {
      const auto number = is_missing(text) ? arma::datum::nan : number_with_either_mark(text);
      if (!number)
        throw InputError(
            fmt::format("{} is {}, which is not a finite number", name, in_quotes(text)));
      table_.values.push_back(*number);
    }
    for (const auto& [kind, names] : gpx_stated) {
      const auto states_it = [&, &spellings = names](pugi::xml_node node) {
        return std::ranges::any_of(
            spellings, [&](std::string_view name) { return is_named(node.name(), name); });
      };
      table_.stated.push_back(read_stated(kind, trimmed(point.find_node(states_it).text().get())));
    }
    table_.stated.push_back(static_cast<double>(point.parent().offset_debug()));
    std::string time(child_text(point, "time"));
    table_.typed_times.push_back(time);
    const auto written = parse_written_time(time);
    if (written && written->order_unknown) {
      throw InputError(
          fmt::format("the time {} is not ISO 8601, as GPX requires", in_quotes(time)));
    }
    if (written && !written->has_zone)
      time += time.find(':') == std::string::npos ? "T00:00Z" : "Z";  // GPX is in UTC
    table_.times.push_back(table_.time_format.read(time));
  }

  std::string name_;
  std::string text_;
  pugi::xml_document document_;
  pugi::xml_node root_;
  FixTable table_;
};

}  // namespace

FixTable read_gpx(TextInput& input, const ColumnChoices& choices, const Notes& notes) {
  FixTable table = GpxReader(input).read(notes);
  table.keep_stated(choices.position_sd.empty(), choices.velocity.empty());
  bool has_altitude = false;
  for (std::size_t i = 2; i < table.values.size(); i += 3)
    has_altitude = has_altitude || !std::isnan(table.values[i]);
  table.columns.geographic = true;
  table.columns.axes = choices.altitude != "none" && has_altitude ? 3 : 2;
  table.columns.values.resize(table.columns.axes);
  if (table.columns.axes == 2) {
    for (std::size_t i = 0; i < 2 * table.rows(); ++i)
      table.values[i] = table.values[i / 2 * 3 + i % 2];
    table.values.resize(2 * table.rows());
  }
  at_place(input.name(), [&] { table.check_degrees(); });
  return table;
}

}  // namespace twofilter::app
