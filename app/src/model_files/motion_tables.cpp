#include "model_files/motion_tables.hpp"

#include <fmt/format.h>

#include "inertial/inertial_motion.hpp"
#include "model_files/names.hpp"
#include "motion/named_motions.hpp"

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

std::vector<std::string> axis_names(const TomlValue& table) {
  return table.find("axes") && table["axes"].is_list() ? table["axes"].names()
                                                       : std::vector<std::string>();
}

std::size_t axis_count(const TomlValue& table) {
  return table["axes"].is_list() ? axis_names(table).size() : table["axes"].count();
}

/// It has no rows yet.
Motion read_inertial(const TomlValue& table, std::vector<std::string_view> keys) {
  ImuModel model;
  const auto take = [&](const char* key, double& to) {
    keys.emplace_back(key);
    if (table.find(key)) to = table[key].number();
  };
  take("noise", model.density);
  take("clock_offset", model.clock_offset);
  for (const auto& [key, field] : detail::imu_sizes) take(key, model.*field);
  for (const auto& [key, field] : detail::imu_vectors) {
    keys.emplace_back(key);
    if (!table.find(key)) continue;
    if (table[key].vector().n_elem != 3) table[key].fail("must have three entries");
    model.*field = table[key].vector();
  }
  table.allow(keys);
  if (table.find("axes") && axis_count(table) != 3)
    table["axes"].fail("must be 3 for an inertial motion");
  return Motion::inertial({}, model);
}

/// A table that gives no noise has a density of 1.
Motion read_one_motion(const TomlValue& table, std::vector<std::string_view> keys) {
  const bool is_mode = !keys.empty();
  keys.insert(keys.end(), {"kind", "axes", "noise"});
  std::vector<std::string_view> names = motion_names();
  const std::size_t built_ins = names.size();
  if (!is_mode)
    names.insert(names.end(), detail::motion_function_names.begin(),
                 detail::motion_function_names.end());
  if (!is_mode) names.push_back(name(MotionKind::inertial));
  const std::size_t choice = table["kind"].choice(names);
  if (names[choice] == name(MotionKind::inertial)) return read_inertial(table, keys);
  if (choice >= built_ins) {
    table.allow(keys);
    return detail::named_motion(names[choice], axis_count(table), table["noise"].number()).value();
  }
  const auto kind = static_cast<MotionKind>(choice);
  if (kind == MotionKind::continuous) {
    keys.emplace_back("drift");
    table.allow(keys);
    return Motion::continuous(table["drift"].matrix(), table["noise"].matrix(), axis_count(table));
  }
  const bool decays = kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck;
  const bool turns = kind == MotionKind::coordinated_turn;
  const auto rate_noise = table.find("turn_noise");
  if (decays) keys.emplace_back("time_constant");
  if (turns) keys.emplace_back(rate_noise ? "turn_noise" : "turn_rate");
  table.allow(keys);
  if (turns && !rate_noise && !table.find("turn_rate"))
    table.fail("needs `turn_rate`, or `turn_noise` to estimate it");
  return built_in(kind, axis_count(table), table.find("noise") ? table["noise"].number() : 1,
                  decays ? table["time_constant"].number() : 0,
                  turns && !rate_noise ? table["turn_rate"].number() : 0,
                  rate_noise ? std::optional(rate_noise->number()) : std::nullopt);
}

Mode read_mode(const TomlValue& table, bool lacks_stay) {
  constexpr double unknown_stay = 1e9;  // a fit starts from one that suits the data
  if (table.find("rates")) table["rates"].fail("belongs at the top of the file, before any table");
  const std::string name = table["name"].text();
  if (name.empty()) table["name"].fail("is empty");
  const double unless_given = lacks_stay ? unknown_stay : 0;
  const double stay = table.find("stay") ? table["stay"].number() : unless_given;
  try {
    return {name, read_one_motion(table, {"name", "stay"}), stay};
  } catch (const ModelError& error) {
    const std::string key = error.field().substr(error.field().find('.') + 1);
    table.find(key).value_or(table).fail(error.cause());
  }
}

}  // namespace

std::vector<std::string_view> motion_names() { return names_up_to(MotionKind::continuous); }

GivenMotion read_motion(const TomlValue& file) {
  if (!file.find("mode")) {
    if (file.find("rates")) file["rates"].fail("needs [[mode]] tables to switch between");
    const Motion motion = read_one_motion(file["motion"], {});
    return {motion,
            {!file["motion"].find("noise") && motion.kind() != MotionKind::inertial},
            {},
            axis_names(file["motion"])};
  }
  if (file.find("motion")) file["motion"].fail("cannot be given beside [[mode]] tables");
  const std::vector<TomlValue> tables = file["mode"].list();
  const arma::mat rates = file.find("rates") ? file["rates"].matrix() : arma::mat();
  std::vector<Mode> modes;
  std::vector<bool> lacks_noise;
  std::vector<bool> lacks_stay;
  for (const TomlValue& table : tables) {
    lacks_noise.push_back(!table.find("noise"));
    lacks_stay.push_back(rates.is_empty() && tables.size() > 1 && !table.find("stay"));
    modes.push_back(read_mode(table, lacks_stay.back()));
    if (table["axes"].is_list() && axis_names(table) != axis_names(tables[0]))
      table["axes"].fail("must be named as the first mode's are");
  }
  return {Motion::switching(std::move(modes), rates), lacks_noise, lacks_stay,
          axis_names(tables[0])};
}

}  // namespace twofilter::app
