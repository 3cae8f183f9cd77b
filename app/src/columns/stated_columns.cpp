#include "columns/stated_columns.hpp"

#include <numbers>

#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "tables/numbers.hpp"

namespace twofilter::app {
namespace {

/// In the order of their kinds, and within a kind from the best.
const std::array<std::vector<std::string_view>, 10> stated_spellings{{
    {"horizontalaccuracy", "accuracy", "hacc", "haccuracy", "horizacc", "gpsaccuracy",
     "locationaccuracy", "positionaccuracy", "eph", "epe", "ehpe", "horizontalerror", "errorradius",
     "argoserrorradius", "eobshorizontalaccuracyestimate", "locationerrornumerical"},
    {"sde", "sdeast", "eastsd", "stde", "sigmae"},
    {"sdn", "sdnorth", "northsd", "stdn", "sigman"},
    {"lc", "argoslc", "locationclass", "argosclass", "locclass", "locationquality", "locquality",
     "class", "quality"},
    {"hdop", "gpshdop", "horizontaldop", "horizontaldilutionofprecision", "pdop", "gpsdop", "dop"},
    {"sog", "speedoverground", "groundspeed", "gs", "gpsspeed", "speed", "enhancedspeed", "spd",
     "velocity"},
    {"cog", "courseoverground", "course", "truetrack", "gpscourse", "bearing", "track", "direction",
     "heading"},
    {"ve", "veast", "vele", "veleast", "velocityeast", "eastvelocity"},
    {"vn", "vnorth", "veln", "velnorth", "velocitynorth", "northvelocity"},
    {"trkseg"},
}};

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

std::vector<StatedColumn> find_stated_columns(const std::vector<std::string>& header,
                                              const std::vector<std::string>& bare,
                                              const std::vector<std::size_t>& taken,
                                              bool accuracies, bool speeds) {
  std::vector<StatedColumn> found;
  for (int number = 0; const auto& spellings : stated_spellings) {
    const auto kind = static_cast<StatedKind>(number++);
    if (kind != StatedKind::segment && !(tells_accuracy(kind) ? accuracies : speeds)) continue;
    for (const std::string_view spelling : spellings) {
      const std::size_t column = std::ranges::find(bare, spelling) - bare.begin();
      if (column == bare.size() || std::ranges::count(taken, column) > 0) continue;
      found.push_back({kind, column, header[column]});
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
  to.courses = of(StatedKind::course);
}

std::string stated_names(const std::vector<StatedColumn>& columns, bool of_accuracy) {
  std::string names;
  for (const auto& [kind, column, name] : columns) {
    if (kind != StatedKind::segment && tells_accuracy(kind) == of_accuracy)
      names += (names.empty() ? "" : ", ") + in_quotes(name);
  }
  return names;
}

}  // namespace twofilter::app
