#include "io/markup.hpp"
#include "io/strings.hpp"
#include "maps/gpx_points.hpp"
#include "maps/writers.hpp"

namespace twofilter::app {
namespace {

/// One estimate, as GPX spells it: with no exponents, and longitudes that stop short of 180. What
/// it does not have is empty.
struct GpxPoint {
  GpxPoint(const TrackResults& results, std::size_t i, arma::uword k)
      : status(results.status(i, k)) {
    const SmoothedTrack& track = results.tracks[i];
    if (!std::isnan(track.mean.at(0, k) + track.mean.at(1, k))) {
      const double longitude = std::remainder(track.mean.at(1, k), 360);
      lat = fmt::format("{:.10f}", track.mean.at(0, k));
      lon = fmt::format("{:.10f}", longitude > 180 - 1e-10 ? -180 : longitude);
    }
    if (results.names.axes == 3 && !std::isnan(track.mean.at(2, k)))
      ele = fmt::format("{:.6f}", track.mean.at(2, k) * results.table.columns.height_unit);
    if (!std::isnan(track.times[k])) time = results.table.time_format.write_iso(track.times[k]);
  }

  std::string lat;
  std::string lon;
  std::string ele;
  std::string time;
  std::string status;
};

/// With the prefix of another element.
std::string named_like(pugi::xml_node other, std::string_view name) {
  const std::string_view qualified = other.name();
  return fmt::format("{}{}", qualified.substr(0, qualified.find(':') + 1), name);
}

void set_status(pugi::xml_node point, const std::string& status) {
  if (const pugi::xml_node type = child_named(point, "type")) {
    for (const std::string_view ours :
         {"used", "outlier", "duplicate", "no-fix", "no-time", "grid"}) {
      if (type.text().get() == ours) type.text().set(status.c_str());
    }
    return;
  }
  // The schema has it after these, and before all else.
  constexpr std::array earlier{"ele", "time", "course", "speed", "magvar", "geoidheight", "name",
                               "cmt", "desc", "src",    "link",  "url",    "urlname",     "sym"};
  pugi::xml_node last;
  for (const pugi::xml_node child : point) {
    if (std::ranges::any_of(
            earlier, [&](const char* name) { return child.name() == named_like(point, name); }))
      last = child;
  }
  const std::string name = named_like(point, "type");
  (last.empty() ? point.prepend_child(name.c_str()) : point.insert_child_after(name.c_str(), last))
      .text()
      .set(status.c_str());
}

void move_point(pugi::xml_node point, const GpxPoint& to) {
  if (!to.lat.empty() && !to.time.empty()) {
    for (const auto& [name, value] : {std::pair{"lat", &to.lat}, {"lon", &to.lon}}) {
      const pugi::xml_attribute given = attribute_named(point, name);
      (given.empty() ? point.append_attribute(name) : pugi::xml_attribute(given))
          .set_value(value->c_str());
    }
  }
  if (!to.ele.empty() && !to.time.empty() && !child_text(point, "ele").empty())
    child_named(point, "ele").text().set(to.ele.c_str());
  set_status(point, to.status);
}

/// Each goes before the first old point that is no earlier, so that segments stay as they were.
void put_grid(const XmlNodes& old, const TrackResults& results, std::size_t i) {
  const arma::vec& times = results.fixes[i].times;
  std::size_t next = 0;
  for (const arma::uword k : results.path(i)) {
    while (next + 1 < old.size() && !(times[next] >= results.tracks[i].times[k])) ++next;
    pugi::xml_node parent = old[next].parent();
    pugi::xml_node point = parent.insert_child_before(old[next].name(), old[next]);
    parent.insert_child_before(pugi::node_pcdata, old[next]).set_value("\n");
    const GpxPoint cells(results, i, k);
    if (!cells.ele.empty())
      point.append_child(named_like(point, "ele").c_str()).text().set(cells.ele.c_str());
    point.append_child(named_like(point, "time").c_str()).text().set(cells.time.c_str());
    move_point(point, cells);
  }
  for (const pugi::xml_node point : old) {
    if (point.next_sibling().type() == pugi::node_pcdata)
      point.parent().remove_child(point.next_sibling());
    point.parent().remove_child(point);
  }
}

/// The reader lets through characters that XML does not allow.
void mend_characters(pugi::xml_node document) {
  const auto mend = [](auto holder) {
    if (const std::string text = with_xml_characters(holder.value()); text != holder.value())
      holder.set_value(text.c_str());
  };
  walk(document, [&](pugi::xml_node node) {
    mend(node);
    for (const pugi::xml_attribute each : node.attributes()) mend(each);
    return true;
  });
}

class XmlOutput : public pugi::xml_writer {
 public:
  explicit XmlOutput(Output& output) : output_(output) {}
  void write(const void* data, std::size_t size) override {
    output_.put(std::string_view(static_cast<const char*>(data), size));
  }

 private:
  Output& output_;
};

}  // namespace

void write_gpx(Output& output, const TrackResults& results) {
  output.put(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      "<gpx version=\"1.1\" creator=\"twofilter\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n");
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    output.put(
        fmt::format("<trk><name>{}</name><trkseg>\n", escape_markup(results.table.names[i])));
    const arma::vec segments = results.on_grid ? arma::vec() : results.fixes[i].segments;
    std::optional<arma::uword> last;
    for (const arma::uword k : results.path(i)) {
      if (!segments.is_empty() && segments[last.value_or(k)] < segments[k])
        output.put("</trkseg><trkseg>\n");
      last = k;
      const GpxPoint point(results, i, k);
      output.put(fmt::format(R"(<trkpt lat="{}" lon="{}">)", point.lat, point.lon));
      if (!point.ele.empty()) output.put(fmt::format("<ele>{}</ele>", point.ele));
      if (!point.time.empty()) output.put(fmt::format("<time>{}</time>", point.time));
      output.put(fmt::format("<type>{}</type></trkpt>\n", point.status));
    }
    output.put("</trkseg></trk>\n");
  }
  output.put("</gpx>\n");
}

void rewrite_gpx(Output& output, const std::string& source, const TrackResults& results) {
  const XmlFile file(
      "", source,
      (pugi::parse_full | pugi::parse_ws_pcdata) & ~pugi::parse_eol & ~pugi::parse_wconv_attribute);
  std::vector<XmlNodes> points(results.tracks.size());
  for (std::size_t row = 0; const GpxTrack& track : gpx_tracks(file.root())) {
    for (const pugi::xml_node point : track.points)
      points[results.table.track.at(row++)].push_back(point);
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (results.on_grid) put_grid(points[i], results, i);
    for (arma::uword k = 0; !results.on_grid && k < points[i].size(); ++k)
      move_point(points[i][k], GpxPoint(results, i, k));
  }
  const pugi::xml_node document = file.root().parent();
  mend_characters(document);
  XmlOutput writer(output);
  for (const pugi::xml_node node : document) {
    if (pugi::xml_attribute encoding = node.attribute("encoding");
        node.type() == pugi::node_declaration && !equal_but_for_case(encoding.value(), "UTF-8"))
      encoding.set_value("UTF-8");
    node.print(writer, "", pugi::format_raw, pugi::encoding_utf8);
    output.put(source.find("\r\n") != std::string::npos ? "\r\n" : "\n");
  }
}

}  // namespace twofilter::app
