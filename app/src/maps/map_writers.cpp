#include "maps/map_writers.hpp"

#include <nlohmann/json.hpp>

#include "io/markup.hpp"

namespace twofilter::app {
namespace {

using Json = nlohmann::ordered_json;

/// RFC 7946 has lines cut where they cross the date line.
Json geometry_of(const SmoothedTrack& track, const std::vector<arma::uword>& path,
                 std::size_t axes) {
  if (path.empty()) return nullptr;
  Json lines = Json::array();
  for (const arma::uword k : path) {
    Json point = {track.mean.at(1, k), track.mean.at(0, k)};
    if (axes == 3 && !std::isnan(track.mean.at(2, k))) point.push_back(track.mean.at(2, k));
    if (lines.empty() ||
        std::abs(lines.back().back()[0].get<double>() - track.mean.at(1, k)) > 180) {
      lines.push_back(Json::array());
    }
    lines.back().push_back(std::move(point));
  }
  if (path.size() == 1) return {{"type", "Point"}, {"coordinates", lines[0][0]}};
  if (lines.size() == 1) return {{"type", "LineString"}, {"coordinates", lines[0]}};
  const bool all_are_lines =
      std::ranges::all_of(lines, [](const Json& line) { return line.size() > 1; });
  if (all_are_lines) return {{"type", "MultiLineString"}, {"coordinates", lines}};
  Json parts = Json::array();
  for (const Json& line : lines) {
    parts.push_back(line.size() > 1 ? Json{{"type", "LineString"}, {"coordinates", line}}
                                    : Json{{"type", "Point"}, {"coordinates", line[0]}});
  }
  return {{"type", "GeometryCollection"}, {"geometries", parts}};
}

}  // namespace

void write_gpx(Output& output, const TrackResults& results) {
  output.put(
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
      "<gpx version=\"1.1\" creator=\"twofilter\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n");
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const SmoothedTrack& track = results.tracks[i];
    output.put(
        fmt::format("<trk><name>{}</name><trkseg>\n", escape_markup(results.table.names[i])));
    for (const arma::uword k : results.path(i)) {
      // GPX has no exponents, and its longitudes stop short of 180.
      const double longitude = std::remainder(track.mean.at(1, k), 360);
      output.put(fmt::format(R"(<trkpt lat="{:.10f}" lon="{:.10f}">)", track.mean.at(0, k),
                             longitude > 180 - 1e-10 ? -180 : longitude));
      if (results.names.axes == 3 && !std::isnan(track.mean.at(2, k)))
        output.put(fmt::format("<ele>{:.6f}</ele>", track.mean.at(2, k)));
      if (!std::isnan(track.times[k]))
        output.put(
            fmt::format("<time>{}</time>", results.table.time_format.write_iso(track.times[k])));
      output.put(fmt::format("<type>{}</type></trkpt>\n", results.status(i, k)));
    }
    output.put("</trkseg></trk>\n");
  }
  output.put("</gpx>\n");
}

void write_geojson(Output& output, const TrackResults& results) {
  const StateNames& names = results.names;
  output.put(R"({"type": "FeatureCollection", "features": [)");
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const SmoothedTrack& track = results.tracks[i];
    const std::vector<arma::uword> path = results.path(i);
    Json properties{{"track", results.table.names[i]}};
    const auto list = [&](const std::string& name, auto value) {
      Json& values = properties[name] = Json::array();
      for (const arma::uword k : path) values.push_back(value(k));
    };
    list("time", [&](arma::uword k) {
      return std::isnan(track.times[k]) ? Json()
                                        : Json(results.table.time_format.write(track.times[k]));
    });
    list("status", [&](arma::uword k) { return results.status(i, k); });
    for (std::size_t j = 0; j < names.mean.size(); ++j) {
      if (j >= names.axes) list(names.mean[j], [&](arma::uword k) { return track.mean.at(j, k); });
      list(names.spread[j] + "_sd", [&](arma::uword k) { return track.sd.at(j, k); });
    }
    output.put(i > 0 ? ",\n" : "\n");
    output.put(Json{{"type", "Feature"},
                    {"properties", properties},
                    {"geometry", geometry_of(track, path, names.axes)}}
                   .dump(-1, ' ', false, Json::error_handler_t::replace));
  }
  output.put("\n]}\n");
}

}  // namespace twofilter::app
