#include "commands/track_output.hpp"

#include <filesystem>
#include <nlohmann/json.hpp>

#include "commands/tracks_fit.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/writers.hpp"
#include "pages/svg_figure.hpp"
#include "pages/track_page.hpp"

namespace twofilter::app {
namespace {

enum class Format { table, gpx, geojson };

Format format_of(const std::string& path) {
  const std::string name = to_lower(path);
  if (name.ends_with(".gpx")) return Format::gpx;
  return name.ends_with(".geojson") || name.ends_with(".json") ? Format::geojson : Format::table;
}

void note_what_is_not_written(const SmoothRun& run, Format format, const std::string& gpx) {
  const std::string name = to_lower(run.arguments.output);
  for (const std::string_view ending : {".gz", ".zip", ".kml", ".kmz", ".tcx", ".fit", ".nmea",
                                        ".pos", ".parquet", ".xlsx", ".xls"}) {
    if (name.ends_with(ending))
      run.notes(fmt::format(
          "{} is plain CSV, whatever its name; .tsv, .gpx and .geojson choose other formats",
          run.arguments.output));
  }
  if (!gpx.empty() && format == Format::gpx && run.arguments.tracks.every)
    run.notes("the points of a grid are new, so they have none of the old points' extensions");
}

std::string counted(std::size_t count, std::string_view thing) {
  return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

void report_joins(const SmoothRun& run, const FixTable& table, const TypedPieces& pieces,
                  nlohmann::ordered_json& summary) {
  nlohmann::ordered_json& list = summary["joins"] = nlohmann::ordered_json::array();
  for (std::size_t i = 0; i < pieces.joins.size(); ++i) {
    for (const Join& join : pieces.joins[i]) {
      list.push_back({{"earlier", pieces.names[join.earlier]},
                      {"later", pieces.names[join.later]},
                      {"joined", table.names[i]},
                      {"gap", join.to - join.from},
                      {"probability", join.probability}});
    }
  }
  run.notes(fmt::format("{} among {}", counted(list.size(), "join"),
                        counted(pieces.names.size(), "piece")));
}

}  // namespace

void check_output_format(const SmoothArguments& arguments, bool geographic, bool is_from_gpx) {
  if (arguments.table.columns.keep && format_of(arguments.output) == Format::gpx && !is_from_gpx)
    throw UsageError("GPX has no place for the columns of --keep; write CSV or GeoJSON instead");
  if (arguments.tracks.filters && format_of(arguments.output) != Format::table)
    throw UsageError("only a table has a place for the columns of --filters; write CSV instead");
  if (geographic || format_of(arguments.output) == Format::table) return;
  throw UsageError(
      fmt::format("{} needs tracks with latitudes and longitudes, and no --lag; write CSV instead",
                  arguments.output));
}

void check_dates(const SmoothRun& run, const FixTable& table) {
  if (run.arguments.tracks.every || format_of(run.arguments.output) != Format::table)
    at_place(run.input.name(), [&] {
      table.time_format.require_date();
      table.date_join.require_date(format_of(run.arguments.output) == Format::gpx);
    });
}

nlohmann::ordered_json write_tracks(const SmoothRun& run, const TrackResults& results,
                                    const std::string& gpx) {
  const Format format = format_of(run.arguments.output);
  if (format == Format::table) {
    write_track_table(run.output, separator_for(run.arguments.output), results,
                      run.arguments.covariance, run.arguments.tracks.threads);
  } else if (format == Format::geojson) {
    write_geojson(run.output, results);
  } else {
    gpx.empty() ? write_gpx(run.output, results) : rewrite_gpx(run.output, gpx, results);
  }
  note_what_is_not_written(run, format, gpx);
  if (run.plot != nullptr && is_figure(run.arguments.plot)) {
    write_track_figure(*run.plot, results, run.notes);
  } else if (run.plot != nullptr) {
    write_track_page(*run.plot, std::filesystem::path(run.input.name()).filename().string(),
                     results);
  }

  std::array<std::size_t, 6> counts{};
  std::size_t without_point = 0;
  double log_likelihood = 0;
  TracksFit fit(run.notes);
  Method method = Method::equivalent;
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const SmoothedTrack& track = results.tracks[i];
    for (const FixStatus status : track.status) ++counts.at(static_cast<std::size_t>(status));
    if (format == Format::geojson || (format == Format::gpx && gpx.empty()))
      without_point += track.times.n_elem - results.path(i).size();
    log_likelihood += track.log_likelihood;
    fit.add(results.table.names[i], std::ranges::count(track.status, FixStatus::used), track.misfit,
            track.note);
    if (track.method == Method::likelihood) method = track.method;
  }
  nlohmann::ordered_json summary{{"method", name(method)},
                                 {"log_likelihood", log_likelihood},
                                 {"steps", results.table.rows()}};
  fit.report(summary);
  std::string found;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const std::string_view status = name(static_cast<FixStatus>(i));
    summary["status"][std::string(status)] = counts.at(i);
    if (counts.at(i) > 0)
      found += fmt::format("{}{} {}", found.empty() ? "" : ", ", counts.at(i), status);
  }
  summary["left_out"] = results.table.left_out;
  run.notes(fmt::format("{} in {}: {}", counted(results.table.rows(), "row"),
                        counted(results.tracks.size(), "track"), found));
  if (results.table.pieces) report_joins(run, results.table, *results.table.pieces, summary);
  if (without_point > 0)
    run.notes(fmt::format("{} without any position cannot be on a map; CSV keeps them",
                          counted(without_point, "row")));
  return summary;
}

}  // namespace twofilter::app
