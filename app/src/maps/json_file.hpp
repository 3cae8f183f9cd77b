// The formats of tracks that are JSON, and the ways in which they look into it.
#pragma once

#include <nlohmann/json.hpp>

#include "maps/readers.hpp"

namespace twofilter::app {

/// Null if it is not there.
const nlohmann::json& member_of(const nlohmann::json& object, const char* key);
/// Empty unless it is a text, a number or a truth value.
std::string text_of(const nlohmann::json& value);

/// From a feature, or a collection of them.
void read_geojson(const nlohmann::json& top, PointRows& to);
/// False if it is none.
bool read_location_history(const nlohmann::json& top, PointRows& to);

}  // namespace twofilter::app
