// Which columns hold the position, and how its degrees are spelt.
#include <fmt/format.h>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

const Names latitude_words{"lat", "latitude", "breite", "breitengrad", "latitud"};
const Names longitude_words{"lon", "longitude", "lng", "long", "longitud"};

bool holds_degrees(const ColumnSearch& search, std::size_t column) {
  return search.mostly(column,
                       [](std::string_view cell) { return parse_degrees(cell).has_value(); });
}

Role degrees_role(Names usual, Names words, Names others) {
  Role role{usual,
            words,
            {"sd", "std", "err", "error", "sigma", "acc", "accel", "vel", "speed", "rate"},
            holds_degrees};
  role.unless.insert(role.unless.end(), others);
  return role;
}

Role latitude_role() {
  return degrees_role({"lat", "latitude", "gpslatitude", "gpslat", "locationlat", "positionlat"},
                      latitude_words, longitude_words);
}

Role longitude_role() {
  return degrees_role(
      {"lon", "longitude", "lng", "long", "gpslongitude", "gpslon", "locationlong", "positionlong"},
      longitude_words, latitude_words);
}

/// An x alone may as well be that of a force or a velocity.
bool is_of_place(const ColumnSearch& search, std::size_t column) {
  return search.has_word(column,
                         {"p", "pos", "position", "translation", "location", "loc", "utm"}) &&
         search.mostly(column, [](std::string_view cell) {
           return number_with_either_mark(cell).has_value();
         });
}

Role x_role() {
  return {{"x", "px", "posx", "xpos", "positionx", "easting", "east", "tx"},
          {"x", "easting"},
          {"sd", "std", "err", "error", "sigma", "cov", "covariance", "var", "vel", "velocity"},
          is_of_place};
}

/// On a plane a word is not enough, and beside a width a height is that of a box.
Role height_role(bool geographic) {
  Role role{{"z", "pz", "posz", "zpos", "positionz", "up", "alt", "altitude", "ele", "elevation",
             "height", "geoaltitude", "gpsaltitude", "baroaltitude", "tz"}};
  if (!geographic) {
    role.rules_out = [](const ColumnSearch& search, std::size_t column) {
      return search.has_word(column, {"height"}) &&
             std::ranges::count(search.bare_names(), "width") > 0;
    };
    return role;
  }
  role.words = {"alt", "altitude", "ele", "elev", "elevation", "height",
                "hgt", "hmsl",     "msl", "hae",  "hoehe"};
  role.unless = {"acc",     "accuracy", "sd",      "std",    "err",       "error", "sigma",
                 "max",     "min",      "home",    "target", "rate",      "speed", "velocity",
                 "gain",    "loss",     "diff",    "delta",  "change",    "angle", "geoid",
                 "antenna", "wave",     "terrain", "dem",    "selected",  "sel",   "mcp",
                 "limit",   "sun",      "solar",   "sat",    "satellite", "image", "box",
                 "status",  "type",     "valid",   "mode",   "sonar",     "cloud", "tide"};
  role.fits = [](const ColumnSearch& search, std::size_t column) {
    return search.varies(column) &&
           search.mostly(
               column,
               [](std::string_view cell) {
                 return number_with_either_mark(without_unit(cell).first).has_value();
               },
               false);
  };
  return role;
}

/// In metres.
double length_unit(const ColumnSearch& search, std::size_t column) {
  constexpr std::array units{std::pair{"ft", 0.3048}, std::pair{"feet", 0.3048},
                             std::pair{"km", 1e3}, std::pair{"cm", 1e-2}, std::pair{"mm", 1e-3}};
  const std::vector<std::string> words = search.unit_words(column);
  const auto* found = std::ranges::find_if(
      units, [&](const auto& each) { return std::ranges::count(words, each.first) > 0; });
  return found != units.end() ? found->second : 1;
}

bool holds_pairs(const ColumnSearch& search, std::size_t column) {
  return search.mostly(column,
                       [](std::string_view cell) { return split_coordinates(cell).count >= 2; });
}

/// A column of N and S, or of E and W, that is named so or follows the coordinate.
std::optional<std::size_t> hemisphere_column(const ColumnSearch& search, std::size_t of,
                                             std::string_view letters) {
  const bool is_latitude = letters == "NS";
  const Columns found = search.where([&](std::size_t i) {
    const std::string& name = search.bare_names()[i];
    const bool is_named = is_latitude ? name == "ns" || name == "nors" || name == "northsouth" ||
                                            words_of(search.header()[i]) == words_of("n s")
                                      : name == "ew" || name == "eorw" || name == "eastwest";
    const bool is_hinted =
        search.has_word(i, is_latitude ? latitude_words : longitude_words) ||
        search.has_word(i, {"hemisphere", "hemi", "hem"}) ||
        (i == of + 1 && !search.has_word(i, {"wind", "heading", "course", "bearing", "direction"}));
    if (i == of || !(is_named || is_hinted)) return false;
    const std::vector<std::string_view> cells = search.cells(i, false);
    const auto fitting = std::ranges::count_if(cells, [&](std::string_view cell) {
      return letters.find(hemisphere_of(cell)) != std::string_view::npos;
    });
    constexpr std::ptrdiff_t label_rows = 3;
    return cells.empty() ? is_named
                         : fitting > 0 && fitting + label_rows >= std::ssize(cells) &&
                               2 * fitting >= std::ssize(cells);
  });
  return found.empty() ? std::nullopt : std::optional(found[0]);
}

/// As in "Longitude (W)", or "degrees_west" in a row of units.
bool is_named_negative(const ColumnSearch& search, std::size_t column, Names negative,
                       Names positive) {
  const std::vector<std::string> words = search.unit_words(column);
  return words.size() > 1 && std::ranges::count(negative, words.back()) > 0 &&
         std::ranges::find_first_of(words, positive) == words.end();
}

void spell_degrees(const ColumnSearch& search, TrackColumns& to) {
  CoordinateSpelling& latitude = to.spellings[0];
  CoordinateSpelling& longitude = to.spellings[1];
  latitude.hemisphere_column = hemisphere_column(search, to.values[0], "NS");
  longitude.hemisphere_column = hemisphere_column(search, to.values[1], "EW");
  latitude.is_negative = is_named_negative(search, to.values[0], {"s", "south"}, {"n", "north"});
  longitude.is_negative = is_named_negative(search, to.values[1], {"w", "west"}, {"e", "east"});
  latitude.is_packed = longitude.is_packed =
      search.mostly(to.values[0], [&](std::string_view cell) {
        const std::optional<Degrees> read = parse_degrees(cell);
        return read && read->may_be_packed && (read->hemisphere != 0 || latitude.hemisphere_column);
      });
}

bool has_longitude_first(const ColumnSearch& search, std::size_t column,
                         const ColumnChoices& choices) {
  const auto shows = [&](auto test) {
    return std::ranges::any_of(
        search.cells(column), [&](std::string_view cell) { return test(split_coordinates(cell)); });
  };
  const auto is_beyond_pole = [](std::string_view part) {
    const Degrees read = parse_degrees(part).value_or(Degrees());
    return read.hemisphere == 'E' || read.hemisphere == 'W' ||
           (read.hemisphere == 0 && std::abs(read.value) > 91);
  };
  if (choices.latitude.empty() != choices.longitude.empty()) return choices.latitude.empty();
  if (shows([&](const CoordinateParts& each) {
        return each.is_point || is_beyond_pole(each.parts[0]);
      }))
    return true;
  if (shows([&](const CoordinateParts& each) { return is_beyond_pole(each.parts[1]); }))
    return false;
  const std::string name = to_lower(search.header()[column]);
  const std::size_t latitude = name.find("lat");
  if (latitude != std::string::npos) return std::min(name.find("lon"), name.find("lng")) < latitude;
  if (!search.mostly(column, [](std::string_view cell) { return cell.starts_with('['); }))
    return false;
  throw InputError(
      fmt::format("{} may have either coordinate first; name it with --lat if that is the "
                  "latitude, or with --lon",
                  in_quotes(search.header()[column])));
}

/// Both coordinates in one cell. False if there is no such column.
bool find_pair(const ColumnSearch& search, const ColumnChoices& choices, TrackColumns& to) {
  const std::string& given = choices.latitude.empty() ? choices.longitude : choices.latitude;
  Columns found = given.empty()
                      ? search.where([&](std::size_t i) { return hints_at_position(search, i); })
                      : Columns{search.named(given)};
  std::erase_if(found, [&](std::size_t i) { return !holds_pairs(search, i); });
  search.prefer_varying(found);
  const auto column = search.only(found, "--lat");
  if (!column) return false;
  const std::size_t latitude = has_longitude_first(search, *column, choices) ? 1 : 0;
  to.values = {*column, *column};
  to.spellings[0].part = latitude;
  to.spellings[1].part = 1 - latitude;
  if (choices.altitude.empty() && search.mostly(*column, [](std::string_view cell) {
        return split_coordinates(cell).count == 3;
      })) {
    to.values.push_back(*column);
    to.spellings[2].part = 2;
  }
  return true;
}

bool find_plane(const ColumnSearch& search, bool only_usual, TrackColumns& to) {
  const std::vector<Candidate> found = search.weighed(x_role());
  if (found.empty() || (only_usual && !found[0].is_usual)) return false;
  const auto x = search.best(found, "--position");
  const auto y = search.best(
      search.weighed({{"y", "py", "posy", "ypos", "positiony", "northing", "north", "ty"}}, x),
      "--position");
  to.geographic = false;
  to.values = {x.value_or(0)};
  if (y) to.values.push_back(*y);
  // "tx" alone may be what a radio has sent.
  return y || (found[0].is_usual && search.bare_names()[to.values[0]] != "tx");
}

void find_horizontal(const ColumnSearch& search, const ColumnChoices& choices, TrackColumns& to) {
  const std::vector<Candidate> latitudes = search.weighed(latitude_role());
  const auto is_usual = [](const std::vector<Candidate>& found) {
    return !found.empty() && found[0].is_usual;
  };
  if (choices.latitude.empty() && choices.longitude.empty() && !is_usual(latitudes) &&
      !is_usual(search.weighed(longitude_role())) && find_plane(search, true, to))
    return;
  to.geographic = true;
  const bool is_given = !choices.latitude.empty() || !choices.longitude.empty();
  if (is_given &&
      (choices.latitude == choices.longitude || choices.latitude.empty() ||
       choices.longitude.empty()) &&
      find_pair(search, choices, to))
    return;
  const auto latitude =
      choices.latitude.empty() ? search.best(latitudes, "--lat") : search.named(choices.latitude);
  const auto longitude = choices.longitude.empty()
                             ? search.best(search.weighed(longitude_role(), latitude), "--lon")
                             : search.named(choices.longitude);
  if (latitude && longitude) {
    to.values = {*latitude, *longitude};
    for (const Candidate& other : latitudes) {
      if (choices.latitude.empty() && other.column != latitude && search.varies(other.column))
        to.unused.push_back({other.column, "--lat"});
    }
    return spell_degrees(search, to);
  }
  if (!is_given && (find_pair(search, choices, to) || find_plane(search, false, to))) return;
  throw InputError(fmt::format(
      "{}; {}",
      latitude || longitude
          ? "there is only one of latitude and longitude; name them with --lat and --lon"
          : "no columns look like a position; name them with --position, or --lat and --lon",
      list_columns(search.header())));
}

}  // namespace

bool hints_at_position(const ColumnSearch& search, std::size_t column) {
  return search.has_word(column, latitude_words) ||
         search.has_word(column, {"position",   "pos",     "location", "loc",      "coordinates",
                                  "coordinate", "coords",  "coord",    "geometry", "geom",
                                  "geo",        "wkt",     "point",    "gps",      "latlon",
                                  "latlng",     "latlong", "lonlat",   "lnglat",   "geolocation"});
}

void find_position(const ColumnSearch& search, const ColumnChoices& choices, TrackColumns& to) {
  const bool is_given = !choices.position.empty();
  is_given ? search.add(choices.position, to.values) : find_horizontal(search, choices, to);
  if (is_given && to.values.size() == 1 && holds_pairs(search, to.values[0])) {
    to.values.push_back(to.values[0]);
    to.spellings[0].part = 0;
    to.spellings[1].part = 1;
  }
  if (to.values.size() == 2 && !choices.altitude.empty()) {
    if (const auto named = search.given_or_usual(choices.altitude, {}, "--alt"))
      to.values.push_back(*named);
  } else if (to.values.size() == 2) {
    for (const Candidate& each : search.weighed(height_role(to.geographic), to.values[0])) {
      if (is_given || to.values.size() == 3) {
        if (search.varies(each.column)) to.unused.push_back({each.column, "--alt"});
        continue;
      }
      to.values.push_back(each.column);
      to.spellings[2].is_guessed = !each.is_usual;
    }
  }
  if (to.geographic && to.values.size() == 3 && !to.spellings[2].part)
    to.height_unit = length_unit(search, to.values[2]);
}

}  // namespace twofilter::app
