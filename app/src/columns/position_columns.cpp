// Which columns hold the position, and how its degrees are spelt.
#include <fmt/format.h>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"

namespace twofilter::app {
namespace {

const Names latitude_words{"lat", "latitude", "breite", "breitengrad", "latitud"};
const Names longitude_words{"lon", "longitude", "lng", "long", "longitud"};

/// The best of the columns that have such a word in their name, and degrees in their cells.
std::optional<std::size_t> by_word(const ColumnSearch& search, Names words, Names others,
                                   std::string_view flag) {
  Columns found = search.where([&](std::size_t i) {
    return search.has_word(i, words) && !search.has_word(i, others) &&
           !search.has_word(
               i, {"sd", "std", "err", "error", "sigma", "acc", "accel", "vel", "speed", "rate"}) &&
           search.mostly(i, [](std::string_view cell) { return parse_degrees(cell).has_value(); });
  });
  search.prefer_varying(found);
  prefer(found, [&](std::size_t i) {
    return !search.has_word(i, {"home", "ref", "true", "truth", "target", "dest"});
  });
  return search.only(found, flag);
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
  std::vector<std::string> words = search.words(column);
  for (const HeldRow& row : search.sample()) {
    if (std::ranges::any_of(row.cells[column], is_digit) || row.cells[column].empty()) break;
    std::ranges::copy(words_of(row.cells[column]), std::back_inserter(words));
  }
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

bool find_plane(const ColumnSearch& search, TrackColumns& to) {
  const auto x =
      search.usual({"x", "px", "posx", "xpos", "positionx", "easting", "east"}, "--position");
  const auto y =
      search.usual({"y", "py", "posy", "ypos", "positiony", "northing", "north"}, "--position");
  if (x) to.values = y ? Columns{*x, *y} : Columns{*x};
  return x.has_value();
}

void find_horizontal(const ColumnSearch& search, const ColumnChoices& choices, TrackColumns& to) {
  auto latitude = search.given_or_usual(
      choices.latitude, {"lat", "latitude", "gpslatitude", "gpslat", "locationlat", "positionlat"},
      "--lat");
  auto longitude = search.given_or_usual(
      choices.longitude,
      {"lon", "longitude", "lng", "long", "gpslongitude", "gpslon", "locationlong", "positionlong"},
      "--lon");
  if (!latitude && !longitude && find_plane(search, to)) return;
  to.geographic = true;
  const bool is_given = !choices.latitude.empty() || !choices.longitude.empty();
  if (is_given &&
      (choices.latitude == choices.longitude || choices.latitude.empty() ||
       choices.longitude.empty()) &&
      find_pair(search, choices, to))
    return;
  if (!latitude) latitude = by_word(search, latitude_words, longitude_words, "--lat");
  if (!longitude) longitude = by_word(search, longitude_words, latitude_words, "--lon");
  if (latitude && longitude) {
    to.values = {*latitude, *longitude};
    return spell_degrees(search, to);
  }
  if (!is_given && find_pair(search, choices, to)) return;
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
  if (to.values.size() != 2 || (is_given && choices.altitude.empty())) return;
  const auto third =
      search.given_or_usual(choices.altitude,
                            {"z", "pz", "posz", "zpos", "positionz", "up", "alt", "altitude", "ele",
                             "elevation", "height", "geoaltitude", "gpsaltitude", "baroaltitude"},
                            "--alt");
  if (third) to.values.push_back(*third);
}

}  // namespace twofilter::app
