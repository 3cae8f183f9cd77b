// The readers of formats other than tables. Each gives rows with the columns "time", "lat" and
// "lon", and if it has them "track", "ele", "trkseg" and whatever else its points hold. All throw
// InputError.
#pragma once

#include <memory>
#include <set>

#include "io/text_input.hpp"
#include "tables/rows.hpp"
#include "times/time_spelling.hpp"

namespace twofilter::app {

class XmlFile;

/// The points of a file that is read whole.
class PointRows : public StoredRows {
 public:
  enum Column : std::size_t { track, time, lat, lon };

  explicit PointRows(const std::string& file) : StoredRows(file, {"track", "time", "lat", "lon"}) {}

  /// Returns its number. It gets a name that no other has, when its first point comes.
  std::size_t start_track(std::string_view name);
  /// Goes on with one that has been started before.
  void resume_track(std::size_t number) { current_ = number; }
  /// Points of a new `segment` come after a break.
  void add_point(std::size_t line, std::size_t segment = 0);

  /// Of times that are numbers, in seconds, if the file states it.
  double time_unit = 0;
  /// False if the points stand alone, so that any of their values may tell their tracks.
  bool has_tracks = true;

 private:
  struct TrackName {
    std::string text;
    bool is_taken = false;
  };
  std::vector<TrackName> tracks_;
  std::size_t current_ = 0;
  std::set<std::string> names_;
};

/// GPX 1.0 or 1.1. Routes are read only if there are no tracks, and waypoints only if there is
/// neither.
void read_gpx(XmlFile& file, PointRows& to);
void read_tcx(XmlFile& file, PointRows& to);
/// Its gx:Track elements, and the points of each folder in which any has a time.
void read_kml(XmlFile& file, PointRows& to);
/// GeoJSON, or a phone's location history.
void read_json(TextInput& input, PointRows& to);

// These two read line by line, so they serve a live feed.

std::unique_ptr<Rows> read_nmea(TextInput& input, bool is_live);
/// `start` is the start of the text.
bool is_rtklib(std::string_view start);
/// It tells the `hints` if its times are GPS time.
std::unique_ptr<Rows> read_rtklib(TextInput& input, TimeHints& hints);

}  // namespace twofilter::app
