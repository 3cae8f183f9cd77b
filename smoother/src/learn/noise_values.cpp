#include "learn/noise_values.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "motion/modes.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::detail {
namespace {

Motion with_density(const Motion& like, double density) {
  const MotionKind kind = like.kind();
  if (kind >= MotionKind::continuous) {
    throw ModelError("motion", {},
                     text(has_attitude(like) ? "an " : "a ", name(kind),
                          " motion has no single density to learn; use `fit`"));
  }
  if (kind != MotionKind::coordinated_turn)
    return Motion::of_kind(kind, like.axes(), density, like.time_constant());
  return like.is_linear() ? Motion::coordinated_turn(like.axes(), density, like.turn_rate())
                          : Motion::estimated_turn(like.axes(), density, like.rate_density());
}

void check_flags(std::vector<bool>& flags, std::size_t count, const char* field) {
  if (!flags.empty() && flags.size() != count)
    throw ModelError(field, {},
                     text("has ", flags.size(), " flags, but must have ", count, " or none"));
  flags.resize(count);
}

/// The rates, or if there are none the stays.
template <class Visit>
void visit_switching(const std::vector<bool>& is_unknown, std::vector<Mode>& modes,
                     arma::mat& rates, Visit& visit) {
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (!is_unknown[i]) continue;
    if (rates.is_empty()) visit(modes[i].stay, text("mode[", i, "].stay"));
    for (arma::uword j = 0; j < rates.n_cols; ++j) {
      if (rates(i, j) > 0) visit(rates(i, j), text("rates[", i, "][", j, "]"));
    }
  }
}

}  // namespace

template <class Visit>
TimedModel NoiseValues::visited(Visit visit) const {
  TimedModel result = start_;
  const auto visit_density = [&](Motion& motion, const std::string& name) {
    double density = motion.density();
    visit(density, name + ".density");
    motion = with_density(motion, density);
  };
  std::vector<Mode> modes(start_.motion.modes().begin(), start_.motion.modes().end());
  if (modes.empty() && unknown_.densities[0]) visit_density(result.motion, "motion");
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (unknown_.densities[i]) visit_density(modes[i].motion, text("mode[", i, "]"));
  }
  if (!modes.empty()) {
    arma::mat rates = modes[0].stay > 0 ? arma::mat() : MotionParts::modes(start_.motion)->rates();
    if (!rates.is_empty()) rates.diag().zeros();
    if (modes.size() > 1) visit_switching(unknown_.switching, modes, rates, visit);
    result.motion = Motion::switching(std::move(modes), rates);
  }
  for (std::size_t s = 0; s < result.sensors.size(); ++s) {
    for (arma::uword i = 0; unknown_.sensors[s] && i < result.sensors[s].sd.n_elem; ++i)
      visit(result.sensors[s].sd[i], text("sensor[", s, "].sd[", i, "]"));
  }
  return result;
}

NoiseValues::NoiseValues(TimedModel start, UnknownNoise unknown)
    : start_(std::move(start)), unknown_(std::move(unknown)) {
  const std::span<const Mode> modes = start_.motion.modes();
  check_flags(unknown_.densities, std::max<std::size_t>(modes.size(), 1), "unknown.densities");
  check_flags(unknown_.switching, modes.size(), "unknown.switching");
  check_flags(unknown_.sensors, start_.sensors.size(), "unknown.sensors");
  std::vector<double> values;
  std::ignore = visited([&](double value, const std::string& name) {
    check_positive(name, value);
    values.push_back(value);
    names_.push_back(name);
    deviations_ += name.starts_with("sensor") ? 1 : 0;
  });
  values_ = values;

  // Modes that differ only in their noise must start apart, or no fit could tell them apart.
  constexpr double apart = 30;
  std::vector<const Motion*> earlier;
  for (std::size_t i = 0; i < modes.size(); ++i) {
    if (!unknown_.densities[i]) continue;
    const Motion& motion = modes[i].motion;
    double& density = values_[earlier.size()];
    for (std::size_t j = 0; j < earlier.size(); ++j) {
      if (earlier[j]->kind() == motion.kind() && earlier[j]->turn_rate() == motion.turn_rate() &&
          values_[j] == density)
        density *= apart;
    }
    earlier.push_back(&motion);
  }
}

TimedModel NoiseValues::model(const arma::vec& values) const {
  const double* next = values.memptr();
  return visited([&](double& value, const std::string& /*name*/) { value = *next++; });
}

}  // namespace twofilter::detail
