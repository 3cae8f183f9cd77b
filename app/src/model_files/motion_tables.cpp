#include "model_files/motion_tables.hpp"

#include <fmt/format.h>

#include "model_files/names.hpp"
#include "motion/motion_step.hpp"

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

/// `density` is for a table that gives no noise.
Motion read_one_motion(const TomlValue& table, double density, std::vector<std::string_view> keys) {
  keys.insert(keys.end(), {"kind", "axes", "noise"});
  const auto kind = static_cast<MotionKind>(table["kind"].choice(motion_names()));
  if (kind == MotionKind::continuous) {
    keys.emplace_back("drift");
    table.allow(keys);
    return Motion::continuous(table["drift"].matrix(), table["noise"].matrix(),
                              table["axes"].count());
  }
  const bool decays = kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck;
  const bool turns = kind == MotionKind::coordinated_turn;
  const auto rate_noise = table.find("turn_noise");
  if (decays) keys.emplace_back("time_constant");
  if (turns) keys.emplace_back(rate_noise ? "turn_noise" : "turn_rate");
  table.allow(keys);
  if (turns && !rate_noise && !table.find("turn_rate"))
    table.fail("needs `turn_rate`, or `turn_noise` to estimate it");
  return built_in(kind, table["axes"].count(),
                  table.find("noise") ? table["noise"].number() : density,
                  decays ? table["time_constant"].number() : 0,
                  turns && !rate_noise ? table["turn_rate"].number() : 0,
                  rate_noise ? std::optional(rate_noise->number()) : std::nullopt);
}

Mode read_mode(const TomlValue& table, double density, bool needs_stay) {
  if (table.find("rates")) table["rates"].fail("belongs at the top of the file, before any table");
  const std::string name = table["name"].text();
  if (name.empty()) table["name"].fail("is empty");
  if (needs_stay && !table.find("stay"))
    table.fail("the key \"stay\" is missing, and there are no `rates` at the top of the file");
  const double stay = table.find("stay") ? table["stay"].number() : 0;
  try {
    return {name, read_one_motion(table, density, {"name", "stay"}), stay};
  } catch (const ModelError& error) {
    const std::string key = error.field().substr(error.field().find('.') + 1);
    table.find(key).value_or(table).fail(error.cause());
  }
}

Motion with_density(const Motion& like, double density) {
  return built_in(like.kind(), like.axes(), density, like.time_constant(), like.turn_rate(),
                  like.is_linear() ? std::nullopt : std::optional(like.rate_density()));
}

}  // namespace

std::vector<std::string_view> motion_names() { return names_up_to(MotionKind::continuous); }

GivenMotion read_motion(const TomlValue& file) {
  if (!file.find("mode")) {
    if (file.find("rates")) file["rates"].fail("needs [[mode]] tables to switch between");
    return {read_one_motion(file["motion"], 1, {}), {!file["motion"].find("noise")}};
  }
  if (file.find("motion")) file["motion"].fail("cannot be given beside [[mode]] tables");
  const std::vector<TomlValue> tables = file["mode"].list();
  const arma::mat rates = file.find("rates") ? file["rates"].matrix() : arma::mat();
  // Modes that differ only in their noise must start apart, or a fit could not tell them apart.
  constexpr double apart = 30;
  std::vector<Mode> modes;
  std::vector<bool> lacks_noise;
  for (const TomlValue& table : tables) {
    Mode mode = read_mode(table, 1, rates.is_empty() && tables.size() > 1);
    lacks_noise.push_back(!table.find("noise"));
    for (std::size_t i = 0; lacks_noise.back() && i < modes.size(); ++i) {
      const Motion& earlier = modes[i].motion;
      if (lacks_noise[i] && earlier.kind() == mode.motion.kind() &&
          earlier.turn_rate() == mode.motion.turn_rate())
        mode.motion = with_density(mode.motion, apart * earlier.density());
    }
    modes.push_back(std::move(mode));
  }
  return {Motion::switching(std::move(modes), rates), lacks_noise};
}

std::vector<double> densities_of(const Motion& motion) {
  if (motion.modes().empty()) return {motion.density()};
  std::vector<double> densities;
  for (const Mode& mode : motion.modes()) densities.push_back(mode.motion.density());
  return densities;
}

Motion with_densities(const Motion& motion, const std::vector<bool>& changes, const double*& next) {
  if (motion.modes().empty()) return changes[0] ? with_density(motion, *next++) : motion;
  std::vector<Mode> modes(motion.modes().begin(), motion.modes().end());
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (changes[i]) modes[i].motion = with_density(modes[i].motion, *next++);
  }
  const bool by_stays = modes[0].stay > 0;
  return Motion::switching(std::move(modes),
                           by_stays ? arma::mat() : detail::MotionParts::modes(motion)->rates());
}

}  // namespace twofilter::app
