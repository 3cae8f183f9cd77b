// The readers of formats other than tables. Each gives rows with the columns "time", "lat" and
// "lon", and if it has them "track", "ele", "trkseg" and whatever else its points hold. All throw
// InputError.
#pragma once

#include <memory>
#include <set>

#include "io/text_input.hpp"
#include "tables/rows.hpp"

namespace twofilter::app {

class XmlFile;

/// The points of a file that is read whole.
class PointRows : public StoredRows {
 public:
  enum Column : std::size_t { track, time, lat, lon };

  explicit PointRows(const std::string& file) : StoredRows(file, {"track", "time", "lat", "lon"}) {}

  /// It gets a name that no other has, when its first point comes.
  void start_track(std::string_view name);
  /// Points of a new `segment` come after a break.
  void add_point(std::size_t line, std::size_t segment = 0);

  /// Of times that are numbers, in seconds, if the file states it.
  double time_unit = 0;

 private:
  std::string track_name_;
  bool is_named_ = false;
  std::set<std::string> names_;
};

/// GPX 1.0 or 1.1. Routes are read only if there are no tracks, and waypoints only if there is
/// neither.
void read_gpx(XmlFile& file, PointRows& to);
void read_tcx(XmlFile& file, PointRows& to);
/// Its gx:Track elements, or else its points with time stamps.
void read_kml(XmlFile& file, PointRows& to);
void read_geojson(TextInput& input, PointRows& to);

/// These two read line by line, so they serve a live feed. `start` is the start of the text.
bool is_nmea(std::string_view start);
std::unique_ptr<Rows> read_nmea(TextInput& input, const Notes& notes);
bool is_rtklib(std::string_view start);
std::unique_ptr<Rows> read_rtklib(TextInput& input);

}  // namespace twofilter::app
