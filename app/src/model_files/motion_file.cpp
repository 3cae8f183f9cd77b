#include "model_files/motion_file.hpp"

#include <fmt/format.h>

#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "model_files/names.hpp"
#include "sensors/facts.hpp"

namespace twofilter::app {
namespace {

void read_sensor(const TomlValue& table, std::vector<std::string_view> keys, MotionFile& to) {
  keys.insert(keys.end(),
              {"columns", "measures", "sd", "position", "angle_unit", "covariance", "velocity",
               "orientation", "heading", "bias_sd", "bias_drift", "robust"});
  table.allow(keys);
  Sensor& sensor = to.model.sensors.emplace_back();
  const std::vector<std::string> columns = table["columns"].names();
  const auto check_count = [&](const char* key) {
    if (const std::size_t count = table[key].list().size(); count != columns.size())
      table[key].fail(
          fmt::format("has {} entries, but there are {} columns", count, columns.size()));
  };
  check_count("measures");
  sensor.sd.ones(columns.size());
  arma::vec scales(columns.size());
  for (std::size_t i = 0; const TomlValue& measure : table["measures"].list()) {
    const auto quantity =
        static_cast<Quantity>(measure.choice(names_up_to(detail::last_quantity())));
    const bool is_angle = detail::row_of(quantity).is_angle();
    if (std::ranges::find(to.columns, columns[i]) != to.columns.end()) {
      table["columns"].fail(
          fmt::format("{} belongs to another sensor already", in_quotes(columns[i])));
    }
    sensor.measures.push_back(quantity);
    to.columns.push_back(columns[i]);
    to.scales.push_back(scales[i] = is_angle ? angle_scale(table) : 1);
    sensor.sd[i++] = is_angle ? 0.02 : 1;
  }
  to.unknown.sensors.push_back(!table.find("sd") && !table.find("covariance"));
  for (const auto& [key, field] :
       {std::pair{"bias_sd", &Sensor::bias_sd}, {"bias_drift", &Sensor::bias_drift}}) {
    if (!table.find(key)) continue;
    check_count(key);
    sensor.*field = table[key].vector() % scales;
  }
  sensor.robust = table.find("robust") && table["robust"].flag();
}

/// Once all sensors' own columns are known.
void read_fact_columns(const std::vector<TomlValue>& tables, MotionFile& to) {
  to.all_columns = to.columns;
  std::span<const double> scales = to.scales;
  for (std::size_t s = 0; Sensor & sensor : to.model.sensors) {
    to.facts.emplace_back(tables[s++], scales.first(sensor.measures.size()), sensor,
                          to.all_columns);
    scales = scales.subspan(sensor.measures.size());
  }
}

/// Returns the table's `time` as it was written.
std::string read_own_time(const TomlValue& table, std::optional<double>& number) {
  const auto time = table.find("time");
  if (!time) return {};
  if (time->is_text()) return time->text();
  number = time->number();
  return fmt::format("{}", time->number());
}

/// Of the sensors, and of the sizes of their facts.
void check_sensors(const MotionFile& file) {
  const detail::Sensing sensing(file.model);
  const arma::mat none(file.all_columns.size(), 1, arma::fill::value(arma::datum::nan));
  std::ignore =
      detail::facts_columns(file.model, sensing, file.facts_of(none), file.values_of(none));
}

}  // namespace

bool has_motion(const TomlValue& file) { return file.find("motion") || file.find("mode"); }

MotionFile read_motion_file(const TomlValue& file, std::vector<std::string_view> other_keys,
                            const std::vector<std::string_view>& other_sensor_keys) {
  other_keys.insert(other_keys.end(), {"format", "time", "id", "linearisation", "motion", "sensor",
                                       "prior", "destination", "mode", "rates"});
  file.allow(other_keys);
  const auto text = [&](std::string_view key) { return file.find(key) ? file[key].text() : ""; };
  try {
    GivenMotion given_motion = read_motion(file);
    MotionFile result{text("time"), text("id"), {std::move(given_motion.motion)}};
    result.unknown.densities = std::move(given_motion.lacks_noise);
    result.unknown.switching = std::move(given_motion.lacks_stay);
    for (const TomlValue& table : file["sensor"].list())
      read_sensor(table, other_sensor_keys, result);
    read_fact_columns(file["sensor"].list(), result);
    if (const auto prior = file.find("prior")) {
      result.model.prior = read_prior(*prior, result.model.motion.states(), {"time"});
      result.prior_time = read_own_time(*prior, result.model.prior_time);
    }
    if (const auto given = file.find("linearisation")) {
      result.model.linearisation =
          static_cast<Linearisation>(given->choice(names_up_to(Linearisation::sigma_points)));
    }
    if (const auto destination = file.find("destination")) {
      destination->allow({"mean", "covariance", "origin_covariance", "time"});
      result.destination_time =
          read_own_time(*destination, result.destination.emplace(read_end(*destination)).time);
    }
    check_sensors(result);
    return result;
  } catch (const Error& error) {
    throw InputError(file.locate(error));
  }
}

void MotionFile::require_numeric_times(const TomlValue& source, std::string_view language) const {
  const std::string cause =
      fmt::format("must be a number in {}, where times are numbers", language);
  if (!prior_time.empty() && !model.prior_time) source["prior"]["time"].fail(cause);
  if (destination && !destination_time.empty() && !destination->time)
    source["destination"]["time"].fail(cause);
}

bool MotionFile::has_measurement(const double* cells) const {
  return detail::any_present(cells, columns.size());
}

arma::mat MotionFile::values_of(const arma::mat& cells) const {
  arma::mat values = cells.head_rows(columns.size());
  values.each_col() %= arma::vec(scales);
  return values;
}

std::vector<Facts> MotionFile::facts_of(const arma::mat& cells) const {
  std::vector<Facts> result;
  if (!has_facts()) return result;
  for (const FactColumns& each : facts) result.push_back(each.of(cells));
  return result;
}

void MotionFile::check_row(std::span<const double> cells) const {
  const arma::vec row(cells.data(), cells.size());
  for (std::size_t s = 0, first = 0; s < facts.size(); first += model.sensors[s++].sd.n_elem) {
    const std::size_t count = model.sensors[s].sd.n_elem;
    if (facts[s].empty() || !detail::any_present(&cells[first], count)) continue;
    if (const auto column = facts[s].lacking(cells.subspan(first, count), cells)) {
      throw InputError(fmt::format("column {} is empty, but the sensor of {} needs it",
                                   in_quotes(all_columns[*column]), in_quotes(columns[first])));
    }
    try {
      arma::vec unused(detail::SensorSpan{0, count, 0}.facts_size());
      detail::read_facts(model, s, facts[s].of(row), &cells[first], {}, unused.memptr());
    } catch (const Error& error) {
      throw InputError(error.what());
    }
  }
}

bool MotionFile::has_unknowns() const {
  return std::ranges::count(unknown.densities, true) + std::ranges::count(unknown.sensors, true) +
             std::ranges::count(unknown.switching, true) >
         0;
}

}  // namespace twofilter::app
