#include "true_motion.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"

namespace twofilter::detail {
namespace {

/// One of `count` choices, each with its probability.
arma::uword drawn_choice(const double* probabilities, arma::uword count, Draws& draws) {
  double left = draws.uniform();
  arma::uword choice = 0;
  while (choice + 1 < count && (left -= probabilities[choice]) >= 0) ++choice;
  return choice;
}

}  // namespace

/// A path, and the matrices of its steps if they are wanted.
struct TrueMotion::Steps {
  arma::mat& path;
  arma::cube matrices{};
  arma::cube noises{};

  [[nodiscard]] bool are_wanted() const { return !matrices.is_empty(); }
  void record(arma::uword k, const arma::mat& matrix, const arma::mat& noise) {
    matrices.subcube(0, 0, k - 1, arma::size(matrix.n_rows, matrix.n_rows, 1)) = matrix;
    noises.subcube(0, 0, k - 1, arma::size(matrix.n_rows, matrix.n_rows, 1)) = noise;
  }
};

TrueMotion::TrueMotion(const Scenario& scenario, const Sensing& sensing)
    : scenario_(scenario), model_(std::get<TimedModel>(scenario.truth)), sensing_(sensing) {
  if (!scenario.legs.empty() && (model_.motion.states_per_axis() != 2 || !model_.waypoints.empty()))
    refuse_legs();
  for (std::size_t i = 0; i < scenario_.legs.size(); ++i) {
    const Leg& leg = scenario_.legs[i];
    check_positive(text("leg[", i, "].duration"), leg.duration);
    check_not_negative(text("leg[", i, "].noise"), leg.density);
    if (!std::isfinite(leg.acceleration + leg.turn_rate))
      throw ModelError(text("leg[", i, "]"), {}, "must be finite");
    if (leg.turn_rate != 0 && model_.motion.axes() < 2)
      throw ModelError(text("leg[", i, "].turn_rate"), {}, "needs two axes");
  }
}

arma::uvec TrueMotion::follow(arma::mat& path, Draws& draws, Equation* near) const {
  Steps steps{path};
  if (near != nullptr) {
    steps.matrices = near->matrix.values();
    steps.noises = near->noise.given().values();
  }
  arma::uvec modes;
  if (scenario_.legs.empty() && !model_.motion.modes().empty()) {
    modes = follow_modes(steps, draws);
  } else {
    follow_legs(steps, draws);
  }
  if (near != nullptr) *near = {std::move(steps.matrices), std::move(steps.noises)};
  return modes;
}

/// With no legs, the model's own motion.
void TrueMotion::follow_legs(Steps& steps, Draws& draws) const {
  const double dt = scenario_.interval;
  const std::vector<Leg>& legs = scenario_.legs;
  const arma::uword axes = model_.motion.axes();
  arma::mat& path = steps.path;
  Motion motion = model_.motion;
  arma::mat factor = legs.empty() ? motion.noise_factor(dt) : arma::mat();
  double leg_ends = 0;
  std::size_t next_leg = 0;
  for (arma::uword k = 1; k < path.n_cols; ++k) {
    const double middle = static_cast<double>(k - 1) * dt + dt / 2;
    for (; next_leg < legs.size() && middle >= leg_ends; ++next_leg) {
      const Leg& leg = legs[next_leg];
      motion = axes > 1 ? Motion::coordinated_turn(axes, leg.density, leg.turn_rate)
                        : Motion::constant_velocity(1, leg.density);
      factor = motion.noise_factor(dt);
      leg_ends += leg.duration;
    }
    const arma::uword n = motion.states();
    // Half of a leg's acceleration before the step and half after it.
    const auto accelerate = [&](arma::vec state) {
      if (legs.empty()) return state;
      const arma::uvec velocities = arma::regspace<arma::uvec>(1, 2, n - 1);
      const double speed = arma::norm(state(velocities));
      if (speed > 0)
        state(velocities) *= std::max(0.0, 1 + legs[next_leg - 1].acceleration * dt / 2 / speed);
      return state;
    };
    const arma::vec before = path.col(k - 1).head(n);
    path.col(k).head(n) =
        accelerate(motion.advance(accelerate(before), dt)) + factor * draws.normal(n);
    if (n < model_.motion.states())
      path(model_.motion.states() - 1, k) = legs[next_leg - 1].turn_rate;
    if (steps.are_wanted()) steps.record(k, motion.jacobian(before, dt), factor * factor.t());
  }
}

arma::uvec TrueMotion::follow_modes(Steps& steps, Draws& draws) const {
  const ModeSet& set = *MotionParts::modes(model_.motion);
  const int parts = set.parts(scenario_.interval);
  const double dt = scenario_.interval / parts;
  const small::Dense switching = set.switching(dt);
  const arma::uword count = set.modes().size();
  const arma::uword n = model_.motion.states();
  arma::uword mode = drawn_choice(set.first_probabilities().memptr(), count, draws);
  arma::uvec modes(steps.path.n_cols);
  arma::vec state = steps.path.col(0).head(n);
  for (arma::uword k = 0; k < modes.n_elem; ++k) {
    arma::mat matrix = arma::eye(n, n);
    arma::mat noise = arma::zeros(n, n);
    for (int part = 0; part < (k > 0 ? parts : 1); ++part) {
      if (k > 0) mode = drawn_choice(&switching(static_cast<int>(mode), 0), count, draws);
      const LinearStep step =
          Dynamics(model_, sensing_).step(mode, k > 0 ? dt : 0, {state.memptr()});
      const arma::mat move = arma::resize(small::to_arma(step.matrix), n, n);
      const arma::mat factor = arma::resize(small::to_arma(step.factor), n, n);
      state = move * state + arma::vec(step.offset.data(), n) + factor * draws.normal(n);
      if (!steps.are_wanted()) continue;
      matrix = move * matrix;
      noise = move * noise * move.t() + factor * factor.t();
    }
    steps.path.col(k).head(n) = state;
    modes[k] = mode;
    if (k > 0 && steps.are_wanted()) steps.record(k, matrix, arma::symmatl(noise));
  }
  return modes;
}

void refuse_legs() {
  throw ModelError(
      "leg", {}, "needs a motion with a position and a velocity on each axis, and no destination");
}

}  // namespace twofilter::detail
