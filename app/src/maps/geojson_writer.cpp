#include <nlohmann/json.hpp>

#include "maps/writers.hpp"

namespace twofilter::app {
namespace {

using Json = nlohmann::ordered_json;

/// An estimate, or a point on the date line so far `along` the way from it to the `next`.
struct Vertex {
  arma::uword column;
  double longitude;
  arma::uword next = column;
  double along = 0;

  [[nodiscard]] bool is_cut() const { return next != column; }
  [[nodiscard]] double of(const arma::mat& values, arma::uword row) const {
    return is_cut() ? std::lerp(values.at(row, column), values.at(row, next), along)
                    : values.at(row, column);
  }
};
using Lines = std::vector<std::vector<Vertex>>;

/// RFC 7946 has lines cut where they cross the date line.
Lines lines_of(const SmoothedTrack& track, const std::vector<arma::uword>& path) {
  Lines lines(path.empty() ? 0 : 1);
  for (const arma::uword k : path) {
    const double longitude = std::remainder(track.mean.at(1, k), 360);
    if (!lines.back().empty() && std::abs(lines.back().back().longitude - longitude) > 180) {
      const Vertex last = lines.back().back();
      const double edge = std::copysign(180, last.longitude);
      const double way = longitude + 2 * edge - last.longitude;
      const double along = way != 0 ? (edge - last.longitude) / way : 0;
      lines.back().push_back({last.column, edge, k, along});
      lines.push_back({{last.column, -edge, k, along}});
    }
    lines.back().push_back({k, longitude});
  }
  return lines;
}

Json geometry_of(const SmoothedTrack& track, const Lines& lines, std::size_t axes,
                 double height_unit) {
  if (lines.empty()) return nullptr;
  Json parts = Json::array();
  for (const std::vector<Vertex>& line : lines) {
    Json& points = parts.emplace_back(Json::array());
    for (const Vertex& vertex : line) {
      points.push_back({vertex.longitude, vertex.of(track.mean, 0)});
      if (axes == 3 && !std::isnan(vertex.of(track.mean, 2)))
        points.back().push_back(vertex.of(track.mean, 2) * height_unit);
    }
  }
  if (lines.size() > 1) return {{"type", "MultiLineString"}, {"coordinates", parts}};
  if (lines[0].size() == 1) return {{"type", "Point"}, {"coordinates", parts[0][0]}};
  return {{"type", "LineString"}, {"coordinates", parts[0]}};
}

/// `rows` are the track's rows in the input.
Json properties_of(const TrackResults& results, std::size_t i, const Lines& lines,
                   const std::vector<std::size_t>& rows) {
  const StateNames& names = results.names;
  const SmoothedTrack& track = results.tracks[i];
  Json properties{{"track", results.table.names[i]}};
  const auto list = [&](const std::string& name, auto value) {
    Json& values = properties[name] = Json::array();
    for (const std::vector<Vertex>& line : lines) {
      for (const Vertex& vertex : line) values.push_back(value(vertex));
    }
  };
  const arma::mat times = track.times.t();
  list("time", [&](const Vertex& at) {
    return std::isnan(at.of(times, 0)) ? Json()
                                       : Json(results.table.time_format.write(at.of(times, 0)));
  });
  list("status", [&](const Vertex& at) {
    return at.is_cut() ? date_line_status : results.status(i, at.column);
  });
  for (std::size_t j = 0; j < names.mean.size(); ++j) {
    const double unit = names.axes == 3 && j % 3 == 2 ? results.table.columns.height_unit : 1;
    if (j >= names.axes)
      list(names.mean[j], [&](const Vertex& at) { return unit * at.of(track.mean, j); });
    list(names.spread[j] + "_sd", [&](const Vertex& at) { return unit * at.of(track.sd, j); });
  }
  for (std::size_t j = 0; j < names.attitude_cells(CovarianceColumns::sd); ++j)
    list(attitude_names.at(j),
         [&](const Vertex& at) { return results.in_degrees(i, j, at.column); });
  if (names.is_joined) {
    list("piece", [&](const Vertex& at) {
      return results.piece(i, at.column, results.on_grid ? 0 : rows[at.column]);
    });
  }
  const KeptCells& kept = results.table.kept;
  const Header all = with_kept(track_header(names, CovarianceColumns::sd), kept.names);
  for (std::size_t j = 0; j < kept.names.size(); ++j) {
    list(all[all.size() - kept.names.size() + j], [&](const Vertex& at) {
      return at.is_cut() ? Json() : Json(kept.at(rows[at.column], j));
    });
  }
  for (const auto& [name, seconds] : time_units) {
    if (seconds != 1 && seconds == results.table.time_format.unit()) properties["time_unit"] = name;
  }
  return properties;
}

}  // namespace

void write_geojson(Output& output, const TrackResults& results) {
  std::vector<std::vector<std::size_t>> rows(results.tracks.size());
  for (std::size_t row = 0; row < results.table.rows(); ++row)
    rows[results.table.track[row]].push_back(row);
  output.put(R"({"type": "FeatureCollection", "features": [)");
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const Lines lines = lines_of(results.tracks[i], results.path(i));
    output.put(i > 0 ? ",\n" : "\n");
    output.put(Json{{"type", "Feature"},
                    {"properties", properties_of(results, i, lines, rows[i])},
                    {"geometry", geometry_of(results.tracks[i], lines, results.names.axes,
                                             results.table.columns.height_unit)}}
                   .dump(-1, ' ', false, Json::error_handler_t::replace));
  }
  output.put("\n]}\n");
}

}  // namespace twofilter::app
