#include "maps/track_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "maps/readers.hpp"
#include "maps/xml_file.hpp"
#include "tables/csv_reader.hpp"

namespace twofilter::app {
namespace {

/// Whether it holds a whole line that is not blank, and is neither one of RTKLIB's comments nor
/// AIS.
bool tells_format(std::string_view start) {
  for (std::size_t end = 0; (end = start.find_first_of("\r\n")) != std::string_view::npos;
       start.remove_prefix(end + 1)) {
    if (!trimmed(start.substr(0, end)).empty() && !start.starts_with('%') &&
        !start.starts_with('!'))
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

void choose_fixed_columns(Rows& rows, TableOptions& options) {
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
  if (columns.time.empty()) columns.time = {"time"};
  if (columns.id.empty()) columns.id = has("track") ? "track" : "none";
  if (!columns.position.empty() || !has("lat")) return;
  if (columns.latitude.empty()) columns.latitude = "lat";
  if (columns.longitude.empty()) columns.longitude = "lon";
  // A log has a column of heights even if none of its sentences fills that.
  const bool has_heights = has("ele") && (has("track") || is_filled("ele") || !is_filled("lat"));
  if (columns.altitude.empty()) columns.altitude = has_heights ? "ele" : "none";
}

}  // namespace

void PointRows::start_track(std::string_view name) {
  track_name_ = trimmed(name);
  is_named_ = false;
}

void PointRows::add_point(std::size_t line, std::size_t segment) {
  if (!std::exchange(is_named_, true)) {
    const std::string number = std::to_string(names_.size() + 1);
    if (track_name_.empty()) track_name_ = number;
    while (!names_.insert(track_name_).second) track_name_ += " (" + number + ")";
  }
  add_row(line);
  set(track, track_name_);
  if (segment > 0) set("trkseg", std::to_string(segment));
}

TrackFile open_track_file(TextInput& input, const TableOptions& options, const Notes& notes) {
  TrackFile file{nullptr, options};
  const std::string_view start = trimmed(input.peek(tells_format));
  if (!options.header.empty()) {
    file.rows = std::make_unique<CsvReader>(input, options.header);
    return file;
  }
  if (start.starts_with('<') || is_json(start)) {
    auto rows = std::make_unique<PointRows>(input.name());
    start.starts_with('<') ? read_xml(input, *rows, file) : read_geojson(input, *rows);
    if (rows->size() == 0) throw InputError(fmt::format("{}: has no points", input.name()));
    if (options.time.unit == 0) file.options.time.unit = rows->time_unit;
    file.rows = std::move(rows);
    file.options.time.is_utc = true;
  } else if (is_nmea(start)) {
    file.rows = read_nmea(input, notes);
  } else if (start.starts_with("!AIVD")) {
    throw InputError(fmt::format(
        "{}: is encoded AIS; decode it to a table first, as gpsdecode does", input.name()));
  } else if (is_rtklib(start)) {
    file.rows = read_rtklib(input);
  } else {
    file.rows = std::make_unique<CsvReader>(
        input, [&](const Header& header) { return track_header_score(header, options.columns); },
        true);
    return file;
  }
  choose_fixed_columns(*file.rows, file.options);
  return file;
}

}  // namespace twofilter::app
