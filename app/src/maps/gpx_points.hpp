// Which points of a GPX file are the tracks, for its reader and its writer alike.
#pragma once

#include "maps/xml_file.hpp"

namespace twofilter::app {

struct GpxTrack {
  std::string_view name;
  XmlNodes points;
};

/// Those that have points.
std::vector<GpxTrack> gpx_tracks(pugi::xml_node root);

}  // namespace twofilter::app
