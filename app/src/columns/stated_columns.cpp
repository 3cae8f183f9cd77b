#include "columns/stated_columns.hpp"

#include <numbers>

#include "columns/column_search.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// AIS has a flag of that name, and some programs write -1 for an accuracy that they do not know.
bool is_no_radius(const ColumnSearch& search, std::size_t column) {
  const std::vector<std::string_view> cells = search.cells(column);
  const auto count = [&](auto test) {
    return std::ranges::count_if(cells, [&](std::string_view cell) {
      return test(read_stated(StatedKind::accuracy, cell));
    });
  };
  const bool is_of_ship = std::ranges::count(search.bare_names(), "mmsi") > 0;
  const auto zeros = count([](double value) { return value == 0; });
  const bool is_flag =
      zeros + count([](double value) { return value == 1; }) == std::ssize(cells) &&
      (zeros > 0 || is_of_ship);
  const auto negative = count([](double value) { return value < 0; });
  return !cells.empty() && (is_flag || negative > count([](double value) { return value > 0; }));
}

/// In the order of their kinds.
std::array<Role, 10> stated_roles() {
  return {{{{"horizontalaccuracy", "accuracy", "hacc", "haccuracy", "horizacc", "gpsaccuracy",
             "locationaccuracy", "positionaccuracy", "eph", "epe", "ehpe", "horizontalerror",
             "errorradius", "argoserrorradius", "eobshorizontalaccuracyestimate",
             "locationerrornumerical"},
            {"accuracy", "hacc"},
            {"vertical", "v", "alt", "altitude", "height", "speed", "heading", "bearing", "course",
             "time", "magnetic", "compass", "flag"},
            nullptr,
            is_no_radius},
           {{"sde", "sdeast", "eastsd", "stde", "sigmae"}},
           {{"sdn", "sdnorth", "northsd", "stdn", "sigman"}},
           {{"lc", "argoslc", "locationclass", "argosclass", "locclass", "locationquality",
             "locquality", "class", "quality"}},
           {{"hdop", "gpshdop", "horizontaldop", "horizontaldilutionofprecision", "pdop", "gpsdop",
             "dop"},
            {"hdop"}},
           {{"sog", "speedoverground", "groundspeed", "gs", "gpsspeed", "speed", "enhancedspeed",
             "spd", "velocity"},
            {"sog", "speed", "groundspeed"},
            {"wind",    "air",      "vertical", "climb",  "max",   "min",   "avg",
             "average", "mean",     "limit",    "engine", "motor", "rotor", "water",
             "current", "accuracy", "error",    "sd",     "x",     "y",     "z"}},
           {{"cog", "courseoverground", "course", "truetrack", "gpscourse", "bearing", "track",
             "direction", "heading"},
            {"cog", "course"},
            {"accuracy", "error", "sd", "id", "name"}},
           {{"ve", "veast", "vele", "veleast", "velocityeast", "eastvelocity"}},
           {{"vn", "vnorth", "veln", "velnorth", "velocitynorth", "northvelocity"}},
           {{"trkseg"}}}};
}

/// In m/s, or NaN.
double speed_unit_named(const std::vector<std::string>& words) {
  constexpr double knot = 1852.0 / 3600;
  std::string all;
  for (const std::string& word : words) all += " " + word;
  constexpr double kmh = 1 / 3.6;
  for (const auto& [ending, unit] : {std::pair{" km h", kmh},
                                     {" kmh", kmh},
                                     {" kph", kmh},
                                     {" kmph", kmh},
                                     {" km hr", kmh},
                                     {" kn", knot},
                                     {" kt", knot},
                                     {" kts", knot},
                                     {" knots", knot},
                                     {" mph", 0.44704},
                                     {" m s", 1.0},
                                     {" mps", 1.0},
                                     {" ft s", 0.3048},
                                     {" fps", 0.3048}}) {
    if (all.ends_with(ending)) return unit;
  }
  return arma::datum::nan;
}

/// Classes 3 to 1 are as Argos states them. The others have no stated bound, and these are of the
/// size that tags which also carry GPS have shown.
double argos_radius(std::string_view cell) {
  constexpr std::string_view classes = "g3210abz";
  constexpr std::array radii{100.0, 250.0, 500.0, 1500.0, 5000.0, 4000.0, 10000.0, 50000.0};
  if (cell.ends_with(".0")) cell.remove_suffix(2);
  const std::size_t found =
      cell.size() == 1 ? classes.find(to_lower(cell[0])) : std::string_view::npos;
  return found < radii.size() ? radii.at(found) : arma::datum::nan;
}

}  // namespace

std::vector<StatedColumn> find_stated(const ColumnSearch& search, const ColumnChoices& choices,
                                      const TrackColumns& columns, const Columns& taken) {
  std::vector<StatedColumn> found;
  for (int number = 0; Role & role : stated_roles()) {
    const auto kind = static_cast<StatedKind>(number++);
    if (kind != StatedKind::segment &&
        !(tells_accuracy(kind) ? choices.position_sd : choices.velocity).empty())
      continue;
    if (!columns.geographic) role.words.clear();
    for (const Candidate& each : search.weighed(role, columns.values[0])) {
      if (std::ranges::count(taken, each.column) > 0) continue;
      const double named = speed_unit_named(search.unit_words(each.column));
      found.push_back({kind, each.column, search.header()[each.column],
                       std::isnan(named) ? choices.speed_unit : named});
      break;
    }
  }
  return found;
}

double read_stated(StatedKind kind, std::string_view cell) {
  if (kind == StatedKind::argos_class) return argos_radius(cell);
  if (cell.empty()) return arma::datum::nan;
  if (const auto plain = plain_number(cell)) return *plain;
  return number_with_either_mark(trimmed(cell.substr(0, cell.find_first_not_of("0123456789+-.,"))))
      .value_or(arma::datum::nan);
}

void put_stated(const std::vector<StatedColumn>& columns, const arma::mat& values, Track& to) {
  const auto of = [&](StatedKind kind) -> arma::vec {
    const auto found = std::ranges::find(columns, kind, &StatedColumn::kind);
    if (found == columns.end()) return {};
    const arma::vec row = values.row(found - columns.begin()).t();
    return std::ranges::all_of(row, [](double value) { return std::isnan(value); }) ? arma::vec()
                                                                                    : row;
  };
  const auto lengths = [](const arma::vec& east, const arma::vec& north) -> arma::vec {
    if (east.is_empty() || north.is_empty()) return {};
    return arma::vec(arma::hypot(east, north)).replace(arma::datum::inf, arma::datum::nan);
  };
  to.accuracy = of(StatedKind::accuracy);
  if (to.accuracy.is_empty())
    to.accuracy = lengths(of(StatedKind::east_deviation), of(StatedKind::north_deviation));
  // Digits alone may be any other kind of class or quality, so some must be Argos's letters.
  const arma::vec classes = of(StatedKind::argos_class);
  if (arma::any(classes == argos_radius("A")) || arma::any(classes == argos_radius("B"))) {
    const bool has_digits =
        arma::any(classes <= argos_radius("1")) || arma::any(classes == argos_radius("0"));
    if (to.accuracy.is_empty() && has_digits) to.accuracy = classes;
    for (arma::uword k = 0; has_digits && k < classes.n_elem; ++k) {
      if (!(to.accuracy[k] > 0)) to.accuracy[k] = classes[k];
    }
  }
  to.dilution = of(StatedKind::dilution);
  to.segments = of(StatedKind::segment);
  const arma::vec east = of(StatedKind::east_velocity);
  const arma::vec north = of(StatedKind::north_velocity);
  to.speeds = lengths(east, north);
  if (!to.speeds.is_empty()) {
    to.courses = arma::atan2(east, north) * (180 / std::numbers::pi);
    return;
  }
  to.speeds = of(StatedKind::speed);
  if (!to.speeds.is_empty())
    to.speed_unit = std::ranges::find(columns, StatedKind::speed, &StatedColumn::kind)->unit;
  to.courses = of(StatedKind::course);
}

std::string stated_names(const std::vector<StatedColumn>& columns, bool of_accuracy) {
  std::string names;
  for (const auto& [kind, column, name, unit] : columns) {
    if (kind != StatedKind::segment && tells_accuracy(kind) == of_accuracy)
      names += (names.empty() ? "" : ", ") + in_quotes(name);
  }
  return names;
}

}  // namespace twofilter::app
