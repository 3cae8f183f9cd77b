// Which columns may name the track. Unless a name leaves no doubt, the rows decide: see track_ids.
#include "columns/column_search.hpp"

namespace twofilter::app {
namespace {

const Names kinds_of_target{"bird",  "animal",   "individual",  "indiv",   "fish",    "turtle",
                            "whale", "seal",     "shark",       "bat",     "cow",     "collar",
                            "tag",   "ring",     "ptt",         "ship",    "vessel",  "boat",
                            "car",   "taxi",     "truck",       "bus",     "bike",    "vehicle",
                            "drone", "aircraft", "flight",      "buoy",    "drifter", "storm",
                            "user",  "subject",  "participant", "person",  "player",  "athlete",
                            "agent", "particle", "device",      "tracker", "trip"};

/// "BIRDID", "bird_name" and "Bird No" are "bird".
std::string_view stem_of(std::string_view bare) {
  for (const std::string_view ending :
       {"id", "identifier", "name", "number", "no", "nr", "num", "code"}) {
    if (bare.ends_with(ending)) return bare.substr(0, bare.size() - ending.size());
  }
  return bare;
}

bool may_name_track(const ColumnSearch& search, std::size_t column) {
  const std::string& name = search.bare_names()[column];
  if (name.starts_with("sensor") || name.starts_with("source") || name.ends_with("valid") ||
      name.ends_with("oid") || (search.has_unit(column) && !name.ends_with("id")))
    return false;
  return name.ends_with("id") ||
         search.has_word(column, {"id", "name", "label", "serial", "imei", "imo", "vin", "plate",
                                  "registration", "tail", "identifier", "trial", "run"}) ||
         search.has_word(column, kinds_of_target);
}

std::optional<std::size_t> usual_id(const ColumnSearch& search, const Columns& taken) {
  // Beside a ground speed, a track is a heading.
  const std::vector<std::string>& bare = search.bare_names();
  const bool has_speed =
      std::ranges::count(bare, "groundspeed") + std::ranges::count(bare, "gs") > 0;
  auto usual = has_speed ? search.usual({"id"}, "--id") : search.usual({"track", "id"}, "--id");
  if (!usual) usual = search.usual({"objectid", "object", "name"}, "--id");
  for (std::size_t i = 0; !usual && i < bare.size(); ++i) {
    const std::vector<std::string>& words = search.words(i);
    if (words.size() == 2 && words[1] == "id" && words[0] != "sensor" &&
        std::ranges::count(taken, i) == 0)
      usual = i;
  }
  return usual;
}

}  // namespace

std::vector<IdColumn> find_ids(const ColumnSearch& search, const ColumnChoices& choices,
                               const Columns& taken) {
  constexpr std::size_t most = 4;
  const auto certain = search.given_or_usual(
      choices.id, {"trackid",   "mmsi",     "icao24",       "icao",    "hex",
                   "targetid",  "target",   "trajectoryid", "tripid",  "flightid",
                   "vehicleid", "vehicle",  "vesselid",     "vessel",  "shipid",
                   "ship",      "aircraft", "deviceid",     "device",  "individuallocalidentifier",
                   "animalid",  "animal",   "tagid",        "callsign"},
      "--id");
  if (certain && !choices.id.empty()) return {{*certain, IdTrust::given}};
  if (certain && !search.cells(*certain, false).empty()) return {{*certain, IdTrust::certain}};
  if (!choices.id.empty()) return {};

  const std::vector<std::string>& bare = search.bare_names();
  const auto usual = certain ? certain : usual_id(search, taken);
  std::vector<IdColumn> ids;
  if (usual) ids.push_back({*usual, IdTrust::doubtful});
  for (const IdTrust trust : {IdTrust::if_varied, IdTrust::unlikely}) {
    for (std::size_t i = 0; i < bare.size() && ids.size() < most; ++i) {
      const bool names_target =
          stem_of(bare[i]) != bare[i] && std::ranges::count(kinds_of_target, stem_of(bare[i])) > 0;
      if (i != usual && std::ranges::count(taken, i) == 0 &&
          (trust == IdTrust::if_varied ? names_target : !names_target && may_name_track(search, i)))
        ids.push_back({i, choices.doubts_vague_ids ? IdTrust::unlikely : trust});
    }
  }
  return ids;
}

}  // namespace twofilter::app
