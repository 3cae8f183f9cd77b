#include "pages/track_page.hpp"

#include <nlohmann/json.hpp>

#include "pages/filters_page.hpp"
#include "pages/page.hpp"

namespace twofilter::app {
namespace {

/// More than a browser draws with ease. Beyond it the page thins its points, and says so.
constexpr std::size_t most_points = 200'000;
constexpr std::size_t most_tracks = 5000;
constexpr int coordinate_digits = 11;

nlohmann::json page_fixes(const Track& given, const SmoothedTrack& track, std::size_t axes,
                          std::size_t stride) {
  nlohmann::json fixes = nlohmann::json::array();
  for (arma::uword k = 0; k < given.times.n_elem; ++k) {
    const bool wild = track.status[k] == FixStatus::outlier;
    const double x = given.positions.at(0, k);
    const double y = axes > 1 ? given.positions.at(1, k) : 0.0;
    if (std::isnan(x + y) || track.status[k] == FixStatus::no_fix || (!wild && k % stride != 0))
      continue;
    fixes.push_back({rounded(given.times[k], 13), rounded(x, coordinate_digits),
                     rounded(y, coordinate_digits), wild ? 1 : 0});
  }
  return fixes;
}

nlohmann::json page_track(const TrackResults& results, std::size_t i, std::size_t stride) {
  const SmoothedTrack& track = results.tracks[i];
  const std::size_t axes = results.names.axes;
  const auto second = [&](const arma::mat& values, arma::uword first, arma::uword k) {
    return axes > 1 ? values.at(first + 1, k) : 0.0;
  };
  nlohmann::json path = nlohmann::json::array();
  nlohmann::json modes = nlohmann::json::array();
  nlohmann::json attitudes = nlohmann::json::array();
  const std::vector<arma::uword> columns = results.path(i);
  for (std::size_t j = 0; j < columns.size(); j += stride) {
    const arma::uword k = columns[j];
    if (std::isnan(track.times[k]) || !track.times_advance) continue;
    nlohmann::json& point = path.emplace_back(
        nlohmann::json{rounded(track.times[k], 13), rounded(track.mean.at(0, k), coordinate_digits),
                       rounded(second(track.mean, 0, k), coordinate_digits),
                       rounded(track.sd.at(0, k), 3), rounded(second(track.sd, 0, k), 3)});
    if (!results.names.modes.empty()) {
      const arma::vec percents = arma::round(100 * results.modes[i].col(k));
      modes.push_back(arma::conv_to<std::vector<int>>::from(percents));
    }
    if (results.names.has_attitude && !std::isnan(results.in_degrees(i, 0, k))) {
      nlohmann::json& angles = attitudes.emplace_back();
      for (std::size_t a = 0; a < attitude_names.size(); ++a)
        angles.push_back(rounded(results.in_degrees(i, a, k), 5));
    }
    if (!results.names.has_velocity()) continue;
    for (const arma::mat* values : {&track.mean, &track.sd}) {
      point.push_back(rounded(values->at(axes, k)));
      point.push_back(rounded(second(*values, axes, k)));
    }
  }
  nlohmann::json fixes = page_fixes(results.fixes[i], track, axes, stride);
  nlohmann::json breaks = nlohmann::json::array();
  for (arma::uword k = 0; k < track.findings.breaks.n_cols; ++k)
    breaks.push_back(
        {rounded(track.findings.breaks(0, k), 13), rounded(track.findings.breaks(1, k), 13)});
  nlohmann::json joins = nlohmann::json::array();
  if (const auto& pieces = results.table.pieces) {
    for (const Join& join : pieces->joins[i]) {
      joins.push_back({rounded(join.from, 13), rounded(join.to, 13), pieces->names[join.earlier],
                       pieces->names[join.later], rounded(join.probability, 3)});
    }
  }
  const auto& [length, moving_time, ascent] = track.findings.travel;
  const double start = path.empty() ? 0 : path[0][0].get<double>();
  return {{"name", results.table.names[i]},
          {"rows", track.status.size()},
          {"start", path.empty() ? "" : results.table.time_format.write(start)},
          {"noise", rounded(track.noise.measurement_noise, 3)},
          {"slow", rounded(track.findings.slow_error, 3)},
          {"length", length},
          {"moving", moving_time},
          {"ascent", ascent},
          {"doubt", track.findings.doubt},
          {"breaks", std::move(breaks)},
          {"joins", std::move(joins)},
          {"path", std::move(path)},
          {"modes", std::move(modes)},
          {"attitudes", std::move(attitudes)},
          {"fixes", std::move(fixes)}};
}

}  // namespace

void write_track_page(Output& output, std::string_view title, const TrackResults& results) {
  const std::size_t shown = std::min(results.tracks.size(), most_tracks);
  std::size_t points = 0;
  for (std::size_t i = 0; i < shown; ++i)
    points += std::max(results.tracks[i].times.n_elem, results.fixes[i].times.n_elem);
  const std::size_t stride = 1 + points / most_points;
  nlohmann::json data{{"geographic", results.table.columns.geographic},
                      {"axes", results.names.axes},
                      {"stride", stride},
                      {"modes", results.names.modes},
                      {"allTracks", results.tracks.size()}};
  for (std::size_t i = 0; i < shown; ++i) data["tracks"].push_back(page_track(results, i, stride));
  std::string body(assets::tracks_html);
  std::string script(assets::tracks_js);
  if (results.names.has_filters) {
    const std::size_t coarser = 1 + points * results.names.mean.size() / most_points;
    for (std::size_t i = 0; i < shown; ++i)
      data["filters"].push_back(drawn_filters(results, i, coarser).json());
    body += assets::filters_html;
    script += assets::filters_js;
  }
  write_page(output, title, body, script, data);
}

}  // namespace twofilter::app
