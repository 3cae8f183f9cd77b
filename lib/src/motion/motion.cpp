#include "twofilter/motion.hpp"

#include <complex>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "model/slices.hpp"
#include "motion/axis_motion.hpp"
#include "motion/van_loan.hpp"
#include "small/armadillo.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

using Complex = std::complex<double>;

void check_step(double dt) {
  if (dt >= 0 && std::isfinite(dt)) return;
  throw DataError("dt", {}, detail::text("is ", dt, ", but must be finite and not negative"));
}

/// The integral of s^power exp(i angle s) over [0, 1], for a power of 0 or 1.
Complex turning(double angle, int power) {
  const Complex z(0, angle);
  if (std::abs(angle) > 0.5) {
    const Complex plain = (std::exp(z) - 1.0) / z;
    return power == 0 ? plain : (std::exp(z) - plain) / z;
  }
  Complex sum = 0;
  Complex term = 1;
  for (int k = 0; k < 18; ++k, term *= z / static_cast<double>(k)) {
    sum += term / static_cast<double>(k + 1 + power);
  }
  return sum;
}

/// F of a turn. With velocity as a complex number, it is one multiplication.
arma::mat turn_transition(arma::uword states, arma::uword axes, double rate, double dt) {
  arma::mat transition = arma::eye(states, states);
  const auto put = [&](arma::uword row, Complex factor) {
    transition(row, 1) = transition(row + 2, 3) = factor.real();
    transition(row + 2, 1) = factor.imag();
    transition(row, 3) = -factor.imag();
  };
  put(0, dt * turning(rate * dt, 0));
  put(1, std::polar(1.0, rate * dt));
  if (axes == 3) transition(4, 5) = dt;
  return transition;
}

/// The matrix with one axis's entries in each diagonal block.
arma::mat for_each_axis(const Motion& motion, const double* entries, bool lower) {
  const arma::uword size = motion.states_per_axis();
  arma::mat matrix(motion.states(), motion.states(), arma::fill::zeros);
  for (arma::uword i = 0; i < size; ++i) {
    for (arma::uword j = 0; j < (lower ? i + 1 : size); ++j, ++entries) {
      for (arma::uword first = 0; first < motion.axes() * size; first += size) {
        matrix.at(first + i, first + j) = *entries;
      }
    }
  }
  return matrix;
}

}  // namespace

std::string_view name(MotionKind kind) {
  constexpr std::array names{
      "random-walk", "constant-velocity",  "discrete-constant-velocity", "constant-acceleration",
      "singer",      "ornstein-uhlenbeck", "coordinated-turn",           "continuous"};
  return names.at(static_cast<std::size_t>(kind));
}

Motion::Motion(MotionKind kind, std::size_t axes, double density, double time_constant)
    : kind_(kind),
      axes_(axes),
      per_axis_(detail::axis_states(kind)),
      density_(density),
      time_constant_(time_constant) {
  const std::size_t least = kind == MotionKind::coordinated_turn ? 2 : 1;
  if ((axes < least && kind != MotionKind::continuous) || axes > 3) {
    throw ModelError("motion.axes", {},
                     detail::text("is ", axes, ", but must be from ", least, " to 3"));
  }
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
  if (!detail::has_independent_axes(kind)) {
    throw ModelError("motion", {},
                     detail::text(name(kind), " needs more parameters than a density"));
  }
  const bool decays = kind == MotionKind::singer || kind == MotionKind::ornstein_uhlenbeck;
  return {kind, axes, density, decays ? time_constant : 0};
}

Motion Motion::coordinated_turn(std::size_t axes, double density, double rate) {
  Motion motion(MotionKind::coordinated_turn, axes, density);
  if (!std::isfinite(rate)) throw ModelError("motion.turn_rate", {}, "must be finite");
  motion.rate_ = rate;
  motion.diffusion_ = motion.drift_;
  for (std::size_t i = 0; i < 2 * axes; i += 2) {
    motion.drift_(i, i + 1) = 1;
    motion.diffusion_(i + 1, i + 1) = density;
  }
  motion.drift_(1, 3) = -rate;
  motion.drift_(3, 1) = rate;
  return motion;
}

Motion Motion::estimated_turn(std::size_t axes, double density, double rate_density) {
  Motion motion(MotionKind::coordinated_turn, axes, density);
  detail::check_not_negative("motion.turn_noise", rate_density);
  motion.rate_density_ = rate_density;
  motion.drift_.zeros(2 * axes + 1, 2 * axes + 1);
  return motion;
}

Motion Motion::continuous(const arma::mat& drift, const arma::mat& density, std::size_t axes) {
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
  return motion;
}

std::vector<std::string> Motion::state_names() const {
  constexpr std::array derivatives{"", "v", "a"};
  std::vector<std::string> names;
  for (std::size_t i = 0; i < axes_ * per_axis_; ++i) {
    names.push_back(detail::text(derivatives.at(i % per_axis_), "xyz"[i / per_axis_]));
  }
  if (rate_density_) names.emplace_back("turn_rate");
  while (names.size() < states()) names.push_back(detail::text("x", names.size()));
  return names;
}

bool Motion::is_separable() const { return detail::has_independent_axes(kind_); }

arma::mat Motion::transition(double dt) const {
  check_step(dt);
  if (!is_linear()) throw ModelError("motion", {}, "has no matrix, since its turn rate is a state");
  if (is_separable()) {
    return for_each_axis(*this, detail::axis_step(kind_, time_constant_, 0, dt).transition.data(),
                         false);
  }
  if (kind_ == MotionKind::coordinated_turn) return turn_transition(states(), axes_, rate_, dt);
  return small::to_arma(
      van_loan(small::from_arma(drift_), small::from_arma(diffusion_), dt).transition);
}

arma::mat Motion::noise_factor(double dt) const {
  check_step(dt);
  if (is_separable() || rate_density_) {
    const detail::AxisStep step = detail::axis_step(kind_, time_constant_, density_, dt);
    arma::mat factor = for_each_axis(*this, step.factor.data(), true);
    if (rate_density_) factor.back() = std::sqrt(*rate_density_ * dt);
    return factor;
  }
  const arma::mat noise =
      small::to_arma(van_loan(small::from_arma(drift_), small::from_arma(diffusion_), dt).noise);
  if (!noise.is_finite())
    throw MethodError("motion", {}, detail::text("overflows in a step of ", dt));
  return detail::triangular_factor(noise, {"motion.noise"});
}

arma::mat Motion::noise(double dt) const {
  const arma::mat factor = noise_factor(dt);
  return factor * factor.t();
}

arma::vec Motion::advance(const arma::vec& state, double dt) const {
  if (state.n_elem != states()) {
    throw ModelError("state", {},
                     detail::text("has ", state.n_elem, " entries, but must have ", states()));
  }
  if (is_linear()) return transition(dt) * state;
  check_step(dt);
  return turn_transition(states(), axes_, state.back(), dt) * state;
}

arma::mat Motion::jacobian(const arma::vec& state, double dt) const {
  if (is_linear()) return transition(dt);
  const arma::vec next = advance(state, dt);
  arma::mat matrix = turn_transition(states(), axes_, state.back(), dt);
  const Complex position = Complex(-state[3], state[1]) * dt * dt * turning(state.back() * dt, 1);
  matrix.col(states() - 1).head(4) = {position.real(), -dt * next[3], position.imag(),
                                      dt * next[1]};
  return matrix;
}

Equation Motion::between(const arma::vec& times) const {
  detail::check_times(times);
  const arma::uword count = times.is_empty() ? 0 : times.n_elem - 1;
  arma::cube transitions(states(), states(), count, arma::fill::none);
  arma::cube noises(arma::size(transitions), arma::fill::none);
  arma::mat matrix;
  arma::mat covariance;
  for (arma::uword k = 0; k < count; ++k) {
    const double dt = times[k + 1] - times[k];
    if (k == 0 || dt != times[k] - times[k - 1]) {
      matrix = transition(dt);
      covariance = noise(dt);
    }
    detail::set_slice(transitions, k, matrix);
    detail::set_slice(noises, k, covariance);
  }
  return {std::move(transitions), std::move(noises)};
}

}  // namespace twofilter
