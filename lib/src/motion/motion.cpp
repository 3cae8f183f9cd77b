#include "twofilter/motion.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "motion/axis_motion.hpp"
#include "motion/modes.hpp"
#include "motion/motion_step.hpp"
#include "system/interruption.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

void check_state(const Motion& motion, const arma::vec& state) {
  if (state.n_elem == motion.states()) return;
  throw ModelError("state", {},
                   detail::text("has ", state.n_elem, " entries, but must have ", motion.states()));
}

}  // namespace

std::string_view name(MotionKind kind) {
  constexpr std::array names{"random-walk",
                             "constant-velocity",
                             "discrete-constant-velocity",
                             "constant-acceleration",
                             "singer",
                             "ornstein-uhlenbeck",
                             "coordinated-turn",
                             "continuous",
                             "function",
                             "switching",
                             "inertial"};
  return names.at(static_cast<std::size_t>(kind));
}

Motion::Motion(MotionKind kind, std::size_t axes, double density, double time_constant)
    : kind_(kind),
      axes_(axes),
      per_axis_(detail::axis_states(kind)),
      density_(density),
      time_constant_(time_constant) {
  const std::size_t least = kind == MotionKind::coordinated_turn ? 2 : 1;
  if (axes < least && kind < MotionKind::continuous)
    throw ModelError("motion.axes", {},
                     detail::text("is ", axes, ", but must be ", least, " or more"));
  detail::check_state_count("motion.axes", axes);
  detail::check_state_count("motion.axes", axes * per_axis_);
  detail::check_not_negative("motion.noise", density);
  if (kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck) {
    detail::check_positive("motion.time_constant", time_constant);
  }
  drift_.zeros(axes * per_axis_, axes * per_axis_);
}

Motion Motion::random_walk(std::size_t axes, double density) {
  return {MotionKind::random_walk, axes, density};
}

Motion Motion::constant_velocity(std::size_t axes, double density) {
  return {MotionKind::constant_velocity, axes, density};
}

Motion Motion::discrete_constant_velocity(std::size_t axes, double variance) {
  return {MotionKind::discrete_constant_velocity, axes, variance};
}

Motion Motion::constant_acceleration(std::size_t axes, double density) {
  return {MotionKind::constant_acceleration, axes, density};
}

Motion Motion::singer(std::size_t axes, double density, double time_constant) {
  return {MotionKind::singer, axes, density, time_constant};
}

Motion Motion::ornstein_uhlenbeck(std::size_t axes, double density, double time_constant) {
  return {MotionKind::ornstein_uhlenbeck, axes, density, time_constant};
}

Motion Motion::of_kind(MotionKind kind, std::size_t axes, double density, double time_constant) {
  const detail::WithoutTraps held;
  if (!detail::has_independent_axes(kind)) {
    throw ModelError("motion", {},
                     detail::text(name(kind), " needs more parameters than a density"));
  }
  const bool decays = kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck;
  return {kind, axes, density, decays ? time_constant : 0};
}

Motion Motion::coordinated_turn(std::size_t axes, double density, double rate) {
  const detail::WithoutTraps held;
  Motion motion(MotionKind::coordinated_turn, axes, density);
  if (!std::isfinite(rate)) throw ModelError("motion.turn_rate", {}, "must be finite");
  motion.rate_ = rate;
  return motion;
}

Motion Motion::estimated_turn(std::size_t axes, double density, double rate_density) {
  const detail::WithoutTraps held;
  Motion motion(MotionKind::coordinated_turn, axes, density);
  detail::check_not_negative("motion.turn_noise", rate_density);
  motion.rate_density_ = rate_density;
  motion.drift_.zeros(2 * axes + 1, 2 * axes + 1);
  return motion;
}

Motion Motion::continuous(const arma::mat& drift, const arma::mat& density, std::size_t axes) {
  const detail::WithoutTraps held;
  Motion motion(MotionKind::continuous, axes, 0);
  const std::size_t n = drift.n_rows;
  if (n == 0) throw ModelError("motion.drift", {}, "is missing");
  detail::check_state_count("motion.drift", n);
  detail::check_matrices(drift, "motion.drift", {n, n, 1});
  detail::check_noise(density, "motion.noise", {n, n, 1});
  const arma::mat factor = detail::triangular_factor(density, {"motion.noise"});
  if (axes > 0 && (n % axes != 0 || n / axes > 3)) {
    throw ModelError("motion.axes", {}, detail::text(n, " states are not 1, 2 or 3 for each axis"));
  }
  motion.per_axis_ = axes > 0 ? n / axes : 0;
  motion.drift_ = drift;
  motion.diffusion_ = factor * factor.t();
  motion.given_density_ = density;
  return motion;
}

Motion Motion::from_function(MotionFunction own) {
  const detail::WithoutTraps held;
  Motion motion(MotionKind::function, own.axes, 0);
  if (own.states == 0) throw ModelError("motion.states", {}, "must be 1 or more");
  detail::check_state_count("motion.states", own.states);
  if (!own.function && !own.timed_function) throw ModelError("motion.function", {}, "is missing");
  if (!own.noise && !own.timed_noise) throw ModelError("motion.noise", {}, "is missing");
  if ((own.function && own.timed_function) || (own.noise && own.timed_noise) ||
      (own.jacobian && own.timed_jacobian))
    throw ModelError("motion", {}, "has a function in both its plain and its timed form");
  if (own.inputs > 0 && !own.timed_function && !own.timed_noise)
    throw ModelError("motion.inputs", {},
                     "need a `timed_function` or a `timed_noise` to take them");
  if (!own.angles.empty() && own.angles.size() != own.states)
    throw ModelError("motion.angles", {}, detail::text("must have ", own.states, " entries"));
  motion.per_axis_ = own.axes > 0 ? own.states_per_axis : 0;
  if (own.axes > 0 &&
      (motion.per_axis_ < 1 || motion.per_axis_ > 3 || own.axes * motion.per_axis_ > own.states)) {
    throw ModelError(
        "motion.states_per_axis", {},
        detail::text("is ", motion.per_axis_, ", but must be 1, 2 or 3, and leave room for ",
                     own.axes, " axes in ", own.states, " states"));
  }
  motion.drift_.zeros(own.states, own.states);
  motion.own_ = std::make_shared<MotionFunction>(std::move(own));
  return motion;
}

Motion Motion::switching(std::vector<Mode> modes, const arma::mat& rates) {
  const detail::WithoutTraps held;
  auto set = std::make_shared<detail::ModeSet>(std::move(modes), rates);
  const detail::ModeLayout& layout = set->layout();
  Motion motion(MotionKind::switching, layout.axes, 0);
  motion.per_axis_ = layout.per_axis;
  motion.drift_.zeros(layout.states, layout.states);
  motion.modes_ = std::move(set);
  return motion;
}

Motion Motion::inertial(const Imu& imu, const ImuModel& model) {
  const detail::WithoutTraps held;
  detail::check_imu_model(model);
  Motion motion(MotionKind::inertial, 3, model.density);
  motion.drift_.zeros(inertial_state::count, inertial_state::count);
  motion.inertial_ = std::make_shared<detail::InertialParts>(detail::InertialParts{imu, model});
  return motion;
}

std::span<const Mode> Motion::modes() const noexcept {
  return modes_ ? modes_->modes() : std::span<const Mode>();
}

std::vector<std::string> Motion::state_names() const {
  constexpr std::array derivatives{"", "v", "a"};
  std::vector<std::string> names;
  for (std::size_t i = 0; i < axes_ * per_axis_; ++i) {
    const std::size_t axis = i / per_axis_;
    names.push_back(derivatives.at(i % per_axis_) +
                    (axis < 3 ? std::string(1, "xyz"[axis]) : detail::text("x", axis)));
  }
  if (inertial_) {
    names.insert(names.end(), {"qw", "qx", "qy", "qz"});
    for (const auto& each : detail::imu_vectors) {
      for (const char* axis : {"_x", "_y", "_z"}) names.push_back(detail::text(each.first, axis));
    }
    names.emplace_back("clock_offset");
  }
  while (names.size() < states()) names.push_back(detail::text("x", names.size()));
  if (detail::has_turn_rate(*this)) names.back() = "turn_rate";
  return names;
}

arma::mat Motion::transition(double dt) const {
  const detail::WithoutTraps held;
  if (modes_) throw ModelError("motion", {}, "has no matrix, since it has modes");
  if (own_) throw ModelError("motion", {}, "has no matrix, since it is a function");
  if (inertial_) throw ModelError("motion", {}, "has no matrix, since it is inertial");
  if (!is_linear()) throw ModelError("motion", {}, "has no matrix, since its turn rate is a state");
  return small::to_arma(detail::transition_of(*this, dt));
}

arma::mat Motion::noise_factor(double dt) const {
  const detail::WithoutTraps held;
  return small::to_arma(detail::noise_factor_of(*this, {0, dt}));
}

arma::mat Motion::noise(double dt) const {
  const detail::WithoutTraps held;
  const arma::mat factor = noise_factor(dt);
  return factor * factor.t();
}

arma::vec Motion::advance(const arma::vec& state, double dt) const {
  const detail::WithoutTraps held;
  check_state(*this, state);
  arma::vec next(states());
  detail::advance(*this, state.memptr(), {0, dt}, next.memptr());
  return next;
}

arma::mat Motion::jacobian(const arma::vec& state, double dt) const {
  const detail::WithoutTraps held;
  if (is_linear()) return transition(dt);
  check_state(*this, state);
  return small::to_arma(detail::jacobian_of(*this, state.memptr(), {0, dt}));
}

Equation Motion::between(const arma::vec& times) const {
  const detail::WithoutTraps held;
  detail::check_times(times);
  const arma::uword count = times.is_empty() ? 0 : times.n_elem - 1;
  arma::cube transitions(states(), states(), count, arma::fill::none);
  arma::cube noises(arma::size(transitions), arma::fill::none);
  arma::mat matrix;
  arma::mat covariance;
  for (arma::uword k = 0; k < count; ++k) {
    const double dt = times[k + 1] - times[k];
    if (k == 0 || dt != times[k] - times[k - 1]) {
      detail::check_interruption();
      matrix = transition(dt);
      covariance = noise(dt);
    }
    detail::set_slice(transitions, k, matrix);
    detail::set_slice(noises, k, covariance);
  }
  return {std::move(transitions), std::move(noises)};
}

}  // namespace twofilter
