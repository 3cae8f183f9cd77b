#include "model_files/motion_file.hpp"

#include <fmt/core.h>

#include <numbers>

#include "io/input_error.hpp"
#include "model_files/model_file.hpp"
#include "model_files/names.hpp"

namespace twofilter::app {
namespace {

/// A built-in motion from all the parameters that any has.
Motion built_in(MotionKind kind, std::size_t axes, double density, double time_constant,
                double rate, std::optional<double> rate_density) {
  if (kind != MotionKind::coordinated_turn)
    return Motion::of_kind(kind, axes, density, time_constant);
  return rate_density ? Motion::estimated_turn(axes, density, *rate_density)
                      : Motion::coordinated_turn(axes, density, rate);
}

void read_sensor(const TomlValue& table, std::vector<std::string_view> keys, MotionFile& to) {
  keys.insert(keys.end(), {"columns", "measures", "sd", "position", "angle_unit"});
  table.allow(keys);
  Sensor& sensor = to.model.sensors.emplace_back();
  const std::vector<std::string> columns = table["columns"].names();
  const std::vector<TomlValue> measures = table["measures"].list();
  const auto sd = table.find("sd");
  sensor.sd = sd ? sd->vector() : arma::ones(columns.size());
  for (const auto& [key, count] :
       {std::pair{"measures", measures.size()}, std::pair{"sd", std::size_t{sensor.sd.n_elem}}}) {
    if (count != columns.size())
      table[key].fail(
          fmt::format("has {} entries, but there are {} columns", count, columns.size()));
  }
  if (const auto position = table.find("position")) sensor.position = position->vector();
  to.fits_sensor.push_back(!sd);
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const auto quantity =
        static_cast<Quantity>(measures[i].choice(names_up_to(Quantity::range_rate)));
    const bool is_angle = quantity >= Quantity::angle && quantity <= Quantity::elevation;
    const bool in_degrees = is_angle && table["angle_unit"].choice({"radians", "degrees"}) == 1;
    if (std::ranges::find(to.columns, columns[i]) != to.columns.end()) {
      table["columns"].fail(
          fmt::format("{} belongs to another sensor already", in_quotes(columns[i])));
    }
    sensor.measures.push_back(quantity);
    to.columns.push_back(columns[i]);
    to.scales.push_back(in_degrees ? std::numbers::pi / 180 : 1);
    sensor.sd[i] = !sd && is_angle ? 0.02 : sensor.sd[i] * to.scales.back();
  }
}

}  // namespace

std::vector<std::string_view> motion_names() { return names_up_to(MotionKind::continuous); }

Motion read_motion(const TomlValue& table, std::optional<double> density) {
  const auto kind = static_cast<MotionKind>(table["kind"].choice(motion_names()));
  if (kind == MotionKind::continuous) {
    table.allow({"kind", "axes", "drift", "noise"});
    return Motion::continuous(table["drift"].matrix(), table["noise"].matrix(),
                              table["axes"].count());
  }
  const bool decays = kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck;
  const bool turns = kind == MotionKind::coordinated_turn;
  const auto rate_noise = table.find("turn_noise");
  std::vector<std::string_view> keys{"kind", "axes", "noise"};
  if (decays) keys.emplace_back("time_constant");
  if (turns) keys.emplace_back(rate_noise ? "turn_noise" : "turn_rate");
  table.allow(keys);
  if (turns && !rate_noise && !table.find("turn_rate"))
    table.fail("needs `turn_rate`, or `turn_noise` to estimate it");
  return built_in(kind, table["axes"].count(),
                  density && !table.find("noise") ? *density : table["noise"].number(),
                  decays ? table["time_constant"].number() : 0,
                  turns && !rate_noise ? table["turn_rate"].number() : 0,
                  rate_noise ? std::optional(rate_noise->number()) : std::nullopt);
}

MotionFile read_motion_file(const TomlValue& file, std::vector<std::string_view> other_keys,
                            const std::vector<std::string_view>& other_sensor_keys) {
  other_keys.insert(other_keys.end(),
                    {"format", "time", "id", "motion", "sensor", "prior", "destination"});
  file.allow(other_keys);
  const auto text = [&](std::string_view key) { return file.find(key) ? file[key].text() : ""; };
  try {
    MotionFile result{text("time"), text("id"), {read_motion(file["motion"], 1.0)}};
    result.fits_motion = !file["motion"].find("noise");
    for (const TomlValue& table : file["sensor"].list())
      read_sensor(table, other_sensor_keys, result);
    if (const auto prior = file.find("prior"))
      result.model.prior = read_prior(*prior, result.model.motion.states());
    if (const auto destination = file.find("destination")) {
      destination->allow({"mean", "covariance", "origin_covariance"});
      result.destination = read_end(*destination);
    }
    std::ignore =
        measure(result.model, arma::zeros(result.model.motion.states()), 0);  // checks the sensors
    return result;
  } catch (const ModelError& error) {
    throw InputError(file.locate(error));
  }
}

arma::vec MotionFile::unknowns() const {
  arma::vec values = fits_motion ? arma::ones(1) : arma::vec();
  for (std::size_t i = 0; i < fits_sensor.size(); ++i) {
    if (fits_sensor[i]) values = arma::join_cols(values, model.sensors[i].sd);
  }
  return values;
}

TimedModel MotionFile::with_unknowns(const arma::vec& values) const {
  TimedModel result = model;
  const double* next = values.memptr();
  if (fits_motion) {
    const Motion& like = model.motion;
    result.motion =
        built_in(like.kind(), like.axes(), *next++, like.time_constant(), like.turn_rate(),
                 like.is_linear() ? std::nullopt : std::optional(like.rate_density()));
  }
  for (std::size_t i = 0; i < fits_sensor.size(); ++i) {
    if (fits_sensor[i]) result.sensors[i].sd.imbue([&] { return *next++; });
  }
  return result;
}

}  // namespace twofilter::app
