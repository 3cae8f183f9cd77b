#include "true_motion.hpp"

#include <complex>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "earth/level_motion.hpp"
#include "motion/inputs.hpp"
#include "simulated_imu.hpp"

namespace twofilter::detail {
namespace {

/// One of `count` choices, each with its probability.
arma::uword drawn_choice(const double* probabilities, arma::uword count, Draws& draws) {
  double left = draws.uniform();
  arma::uword choice = 0;
  while (choice + 1 < count && (left -= probabilities[choice]) >= 0) ++choice;
  return choice;
}

/// Where a leg leads without noise. Its acceleration scales the velocity, until the target stands.
arma::vec along_leg(const Leg& leg, const Motion& turn, const arma::vec& state, double dt) {
  const arma::uvec velocities = arma::regspace<arma::uvec>(1, 2, state.n_elem - 1);
  const double speed = arma::norm(state(velocities));
  if (leg.acceleration == 0 || speed == 0) return turn.advance(state, dt);
  const double time = leg.acceleration < 0 ? std::min(dt, -speed / leg.acceleration) : dt;
  const double gain = leg.acceleration * time / speed;
  arma::vec next = turn.advance(state, time);
  next(velocities) *= std::max(1 + gain, 0.0);
  // The integral of u exp(i angle u) from 0 to 1, whose closed form cancels for small angles.
  const std::complex<double> angle(0, leg.turn_rate * time);
  const std::complex<double> mean = std::abs(angle) < 1e-3
                                        ? 0.5 + angle * (1.0 / 3 + angle * (1.0 / 8 + angle / 30.0))
                                        : (std::exp(angle) * (angle - 1.0) + 1.0) / (angle * angle);
  arma::vec more = state(velocities) / 2;
  if (more.n_elem > 1) {
    const std::complex<double> level = mean * std::complex(state[1], state[3]);
    more.head(2) = arma::vec2{level.real(), level.imag()};
  }
  next(velocities - 1) += gain * time * more;
  return next;
}

}  // namespace

/// A path, and the matrices of its steps if they are wanted.
struct TrueMotion::Steps {
  arma::mat& path;
  const ChartStates* earth;
  arma::cube matrices{};
  arma::cube noises{};

  [[nodiscard]] bool are_wanted() const { return !matrices.is_empty(); }

  /// Takes step k as it has been made on a plane, with its matrices if they are wanted.
  void finish(arma::uword k, arma::mat matrix, arma::mat noise) {
    if (earth != nullptr) {
      const LevelWay way = LevelWay::along(*earth, path.colptr(k - 1), path.colptr(k));
      way.to_earth(path.colptr(k));
      if (!are_wanted()) return;
      const auto slopes = way.slopes(path.colptr(k), static_cast<int>(matrix.n_rows));
      const arma::mat by_planar = small::to_arma(slopes.by_planar);
      matrix = by_planar * matrix + small::to_arma(slopes.by_start);
      noise = arma::symmatl(by_planar * noise * by_planar.t());
    }
    if (!are_wanted()) return;
    matrices.subcube(0, 0, k - 1, arma::size(matrix.n_rows, matrix.n_rows, 1)) = matrix;
    noises.subcube(0, 0, k - 1, arma::size(matrix.n_rows, matrix.n_rows, 1)) = noise;
  }
};

TrueMotion::TrueMotion(const Scenario& scenario, const arma::vec& times, const Sensing& sensing)
    : scenario_(scenario),
      times_(times),
      model_(std::get<TimedModel>(scenario.truth)),
      sensing_(sensing),
      inputs_(inputs_into_steps(inputs_of(model_.motion), scenario.inputs, times.n_elem)) {
  if (has_attitude(model_.motion)) check_imu_scenario(scenario, times);
  if (!scenario.path.is_empty()) check_path();
  if (!scenario.legs.empty() && (model_.motion.states_per_axis() != 2 || !model_.waypoints.empty()))
    refuse_legs();
  for (std::size_t i = 0; i < scenario_.legs.size(); ++i) {
    const Leg& leg = scenario_.legs[i];
    check_positive(text("leg[", i, "].duration"), leg.duration);
    check_not_negative(text("leg[", i, "].noise"), leg.density);
    if (!std::isfinite(leg.acceleration + leg.turn_rate + leg.pitch_rate + leg.roll_rate))
      throw ModelError(text("leg[", i, "]"), {}, "must be finite");
    if ((leg.pitch_rate != 0 || leg.roll_rate != 0) && !has_attitude(model_.motion))
      throw ModelError(text("leg[", i, "]"), {}, "can pitch or roll only with an inertial motion");
    if (leg.turn_rate != 0 && model_.motion.axes() < 2)
      throw ModelError(text("leg[", i, "].turn_rate"), {}, "needs two axes");
  }
}

void TrueMotion::check_path() const {
  const arma::mat& path = scenario_.path;
  if (!scenario_.legs.empty()) throw ModelError("path", {}, "cannot be given beside legs");
  if (arma::size(path) != arma::size(model_.motion.states(), times_.n_elem)) {
    throw ModelError("path", {},
                     text("has ", path.n_rows, " states at ", path.n_cols, " times, but must have ",
                          model_.motion.states(), " at ", times_.n_elem));
  }
  const std::vector<std::string> names = model_.motion.state_names();
  const std::size_t per_axis = model_.motion.states_per_axis();
  for (arma::uword i = 0; i < path.n_rows; ++i) {
    if (path.row(i).is_finite()) continue;
    const auto is_needed = [&](const Component& each) {
      return each.quantity == nullptr ||
             (i < per_axis * model_.motion.axes() && i % per_axis <= each.quantity->derivative);
    };
    if (arma::find_nan(path.row(i)).eval().n_elem < path.n_cols ||
        std::ranges::any_of(sensing_.components(), is_needed))
      throw ModelError("path", arma::find_nonfinite(path.row(i)).eval()[0],
                       text("lacks a value of ", names[i]));
  }
}

arma::uvec TrueMotion::follow(arma::mat& path, Draws& draws, Equation* near) const {
  if (!scenario_.path.is_empty()) {
    path.head_rows(scenario_.path.n_rows) = arma::mat(scenario_.path).replace(arma::datum::nan, 0);
    if (sensing_.earth() != nullptr) sensing_.earth()->to_chart(path, "path");
    return {};
  }
  Steps steps{path, sensing_.earth()};
  if (near != nullptr) {
    steps.matrices = near->matrix.values();
    steps.noises = near->noise.given().values();
  }
  arma::uvec modes;
  if (!scenario_.legs.empty()) {
    follow_legs(steps, draws);
  } else if (model_.motion.modes().empty()) {
    follow_motion(steps, draws);
  } else {
    modes = follow_modes(steps, draws);
  }
  if (near != nullptr) *near = {std::move(steps.matrices), std::move(steps.noises)};
  return modes;
}

void TrueMotion::follow_motion(Steps& steps, Draws& draws) const {
  const Motion& motion = model_.motion;
  const arma::uword n = motion.states();
  const bool is_timed =
      MotionParts::own(motion) != nullptr && MotionParts::own(motion)->timed_noise;
  arma::mat factor;
  double last_dt = 0;
  for (arma::uword k = 1; k < times_.n_elem; ++k) {
    const Interval interval = interval_before(k);
    if (std::exchange(last_dt, duration(k)) != duration(k) || is_timed)
      factor = small::to_arma(noise_factor_of(motion, interval));
    const double* before = steps.path.colptr(k - 1);
    advance(motion, before, interval, steps.path.colptr(k));
    steps.path.col(k).head(n) += factor * draws.normal(n);
    arma::mat matrix;
    if (steps.are_wanted()) {
      matrix = small::to_arma(motion.is_linear() ? transition_of(motion, interval.length())
                                                 : jacobian_of(motion, before, interval));
    }
    steps.finish(k, std::move(matrix),
                 steps.are_wanted() ? arma::mat(factor * factor.t()) : arma::mat());
  }
}

void TrueMotion::follow_legs(Steps& steps, Draws& draws) const {
  const arma::uword axes = model_.motion.axes();
  const arma::uword n = 2 * axes;
  const auto motion_on = [&](const Leg& leg) {
    return axes > 1 ? Motion::coordinated_turn(axes, leg.density, leg.turn_rate)
                    : Motion::constant_velocity(1, leg.density);
  };
  auto leg = scenario_.legs.begin();
  Motion motion = motion_on(*leg);
  double left_of_leg = leg->duration;
  for (arma::uword k = 1; k < times_.n_elem; ++k) {
    arma::vec state = steps.path.col(k - 1).head(n);
    arma::mat matrix = arma::eye(n, n);
    arma::mat noise = arma::zeros(n, n);
    const double rounding = 1e-9 * duration(k);
    for (double left = duration(k); left > 0;) {
      while (left_of_leg <= rounding && leg + 1 != scenario_.legs.end()) {
        motion = motion_on(*++leg);
        left_of_leg += leg->duration;
      }
      const bool ends = leg + 1 != scenario_.legs.end() && left_of_leg < left - rounding;
      const double dt = ends ? left_of_leg : left;
      const arma::mat factor = motion.noise_factor(dt);
      state = along_leg(*leg, motion, state, dt) + factor * draws.normal(n);
      left -= dt;
      left_of_leg -= dt;
      if (!steps.are_wanted()) continue;
      const arma::mat move = motion.transition(dt);
      matrix = move * matrix;
      noise = move * noise * move.t() + factor * factor.t();
    }
    steps.path.col(k).head(n) = state;
    if (n < model_.motion.states()) steps.path(model_.motion.states() - 1, k) = leg->turn_rate;
    steps.finish(k, matrix, arma::symmatl(noise));
  }
}

arma::uvec TrueMotion::follow_modes(Steps& steps, Draws& draws) const {
  const ModeSet& set = *MotionParts::modes(model_.motion);
  const arma::uword count = set.modes().size();
  const arma::uword n = model_.motion.states();
  arma::uword mode = drawn_choice(set.first_probabilities().memptr(), count, draws);
  arma::uvec modes(steps.path.n_cols);
  small::Dense switching(0, 0);
  double last_dt = 0;
  for (arma::uword k = 0; k < modes.n_elem; ++k) {
    arma::vec state = steps.path.col(k > 0 ? k - 1 : 0).head(n);
    arma::mat matrix = arma::eye(n, n);
    arma::mat noise = arma::zeros(n, n);
    const int parts = k > 0 ? set.parts(duration(k)) : 1;
    const double dt = k > 0 ? duration(k) / parts : 0;
    if (std::exchange(last_dt, dt) != dt) switching = set.switching(dt);
    for (int part = 0; part < parts; ++part) {
      if (k > 0) mode = drawn_choice(&switching(static_cast<int>(mode), 0), count, draws);
      const LinearStep step =
          Dynamics(model_, sensing_)
              .planar_step(mode, interval_before(k).part(part, parts), {state.memptr()});
      const arma::mat move = arma::resize(small::to_arma(step.matrix), n, n);
      const arma::mat factor = arma::resize(small::to_arma(step.factor), n, n);
      state = move * state + arma::vec(step.offset.data(), n) + factor * draws.normal(n);
      if (!steps.are_wanted()) continue;
      matrix = move * matrix;
      noise = move * noise * move.t() + factor * factor.t();
    }
    steps.path.col(k).head(n) = state;
    modes[k] = mode;
    if (k > 0) steps.finish(k, matrix, arma::symmatl(noise));
  }
  return modes;
}

void refuse_legs() {
  throw ModelError(
      "leg", {}, "needs a motion with a position and a velocity on each axis, and no destination");
}

}  // namespace twofilter::detail
