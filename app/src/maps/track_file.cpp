#include "maps/track_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/nmea_sentences.hpp"
#include "maps/readers.hpp"
#include "maps/xml_file.hpp"
#include "tables/csv_reader.hpp"

namespace twofilter::app {
namespace {

/// Whether it holds a whole line that is not blank, and is neither a comment nor AIS.
bool tells_format(std::string_view start) {
  for (std::size_t end = 0; (end = start.find_first_of("\r\n")) != std::string_view::npos;
       start.remove_prefix(end + 1)) {
    if (!trimmed(start.substr(0, end)).empty() && !start.starts_with('%') &&
        !is_beside_nmea(start.substr(0, end)))
      return true;
  }
  return false;
}

bool is_json(std::string_view start) {
  if (!start.starts_with('{') && !start.starts_with('[')) return false;
  const std::string_view rest = trimmed(start.substr(1));
  return rest.empty() || rest.starts_with(start.starts_with('{') ? '"' : '{');
}

void read_xml(TextInput& input, PointRows& rows, TrackFile& to) {
  constexpr std::size_t largest = 1U << 30U;
  std::string text = input.read_all(largest);
  XmlFile file(input.name(), text);
  if (is_named(file.root(), "gpx")) {
    read_gpx(file, rows);
    to.gpx = std::move(text);
  } else if (is_named(file.root(), "TrainingCenterDatabase")) {
    read_tcx(file, rows);
  } else if (is_named(file.root(), "kml")) {
    read_kml(file, rows);
  } else {
    const bool is_sheet = is_named(file.root(), "Workbook") || is_named(file.root(), "document");
    throw InputError(
        is_sheet ? fmt::format("{}: is a workbook; save its sheet as CSV", input.name())
                 : fmt::format(
                       "{}: is XML, but {} is not GPX, TCX or KML; GPSBabel may convert it to GPX",
                       input.name(), in_quotes(file.root().name())));
  }
}

/// With `are_loose`, for points that stand alone, the time and the id are sought as in a table.
void choose_fixed_columns(Rows& rows, bool are_loose, TableOptions& options) {
  ColumnChoices& columns = options.columns;
  const auto place_of = [&](std::string_view name) -> std::size_t {
    return std::ranges::find(rows.header(), name) - rows.header().begin();
  };
  const auto has = [&](std::string_view name) { return place_of(name) < rows.header().size(); };
  const auto is_filled = [&](std::string_view name) {
    return has(name) && std::ranges::any_of(rows.sample(options.sample), [&](const HeldRow& row) {
             return !row.cells[place_of(name)].empty();
           });
  };
  if (columns.time.empty() && (!are_loose || is_filled("time"))) columns.time = {"time"};
  if (columns.id.empty() && !are_loose) columns.id = has("track") ? "track" : "none";
  columns.doubts_vague_ids = are_loose;
  if (!columns.position.empty() || !has("lat")) return;
  if (columns.latitude.empty()) columns.latitude = "lat";
  if (columns.longitude.empty()) columns.longitude = "lon";
  // A log has a column of heights even if none of its sentences fills that.
  const bool has_heights = has("ele") && (has("track") || is_filled("ele") || !is_filled("lat"));
  if (columns.altitude.empty() && (has_heights || !are_loose))
    columns.altitude = has_heights ? "ele" : "none";
}

}  // namespace

std::size_t PointRows::start_track(std::string_view name) {
  tracks_.push_back({std::string(trimmed(name))});
  return current_ = tracks_.size() - 1;
}

void PointRows::add_point(std::size_t line, std::size_t segment) {
  auto& [text, is_taken] = tracks_.at(current_);
  if (!std::exchange(is_taken, true)) {
    const std::string number = std::to_string(names_.size() + 1);
    if (text.empty()) text = number;
    while (!names_.insert(text).second) text += " (" + number + ")";
  }
  add_row(line);
  set(track, text);
  if (segment > 0) set("trkseg", std::to_string(segment));
}

TrackFile open_track_file(TextInput& input, const TableOptions& options) {
  constexpr double knot = 1852.0 / 3600;
  TrackFile file{nullptr, options};
  input.pass_over_binary_if(holds_sentence);
  const std::string_view start = trimmed(input.peek(tells_format));
  bool are_loose = false;
  if (!options.header.empty()) {
    file.rows = std::make_unique<CsvReader>(input, options.header);
    return file;
  }
  if (!input.has_binary() && (start.starts_with('<') || is_json(start))) {
    auto rows = std::make_unique<PointRows>(input.name());
    start.starts_with('<') ? read_xml(input, *rows, file) : read_json(input, *rows);
    if (rows->size() == 0) throw InputError(fmt::format("{}: has no points", input.name()));
    if (options.time.unit == 0) file.options.time.unit = rows->time_unit;
    are_loose = !rows->has_tracks;
    file.rows = std::move(rows);
    file.options.time.is_utc = true;
  } else if (input.has_binary() || is_nmea(start)) {
    file.rows = read_nmea(input, options.is_live);
    file.options.columns.speed_unit = knot;
  } else if (is_encoded_ais(start)) {
    throw InputError(fmt::format(
        "{}: is raw AIS, which is encoded; decode it to a table first, as gpsdecode and pyais do",
        input.name()));
  } else if (is_rtklib(start)) {
    file.rows = read_rtklib(input, file.options.time);
  } else {
    file.rows = std::make_unique<CsvReader>(
        input, [&](const Header& header) { return track_header_score(header, options.columns); },
        true);
    return file;
  }
  choose_fixed_columns(*file.rows, are_loose, file.options);
  return file;
}

}  // namespace twofilter::app
