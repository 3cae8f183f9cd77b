#include "motion/motion_step.hpp"

#include <complex>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "motion/van_loan.hpp"
#include "small/cholesky.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using Complex = std::complex<double>;
using small::Dense;
using Triangle = small::Lower<double, int>;

int size_of(const Motion& motion) { return static_cast<int>(motion.states()); }

void check_step(const Motion& motion, double dt) {
  if (motion.kind() == MotionKind::switching)
    throw ModelError("motion", {}, "has no step of its own; each of its modes has one");
  if (dt >= 0 && std::isfinite(dt)) return;
  throw DataError("dt", {}, text("is ", dt, ", but must be finite and not negative"));
}

/// The integral of s^power exp(i angle s) over [0, 1], for a power of 0 or 1.
Complex turning(double angle, int power) {
  const Complex z(0, angle);
  if (std::abs(angle) > 0.5) {
    const Complex plain = (std::exp(z) - 1.0) / z;
    return power == 0 ? plain : (std::exp(z) - plain) / z;
  }
  constexpr double negligible = 1e-20;
  Complex sum = 0;
  Complex term = 1;
  for (int k = 1; std::abs(term.real()) + std::abs(term.imag()) > negligible; ++k) {
    sum += term / static_cast<double>(k + power);
    term = Complex(-term.imag(), term.real()) * (angle / k);
  }
  return sum;
}

/// F of a turn. With velocity as a complex number, it is one multiplication.
Dense turn_transition(const Motion& motion, double rate, double dt) {
  auto transition = small::identity<Dense>(size_of(motion));
  const auto put = [&](int row, Complex factor) {
    transition(row, 1) = transition(row + 2, 3) = factor.real();
    transition(row + 2, 1) = factor.imag();
    transition(row, 3) = -factor.imag();
  };
  const double half = rate * dt / 2;
  const Complex midway = std::polar(1.0, half);
  put(0, midway * (half == 0 ? dt : dt * midway.imag() / half));
  put(1, {1 - 2 * midway.imag() * midway.imag(), 2 * midway.real() * midway.imag()});
  for (int i = 4; i < 2 * static_cast<int>(motion.axes()); i += 2) transition(i, i + 1) = dt;
  return transition;
}

/// The matrix with one axis's entries in each diagonal block.
template <class M>
M for_each_axis(const Motion& motion, const double* entries) {
  const auto size = static_cast<int>(motion.states_per_axis());
  const auto end = static_cast<int>(motion.axes()) * size;
  M matrix(size_of(motion), size_of(motion));
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < std::min(size, matrix.end(i)); ++j, ++entries) {
      for (int first = 0; first < end; first += size) matrix(first + i, first + j) = *entries;
    }
  }
  return matrix;
}

small::Discretised<int> discretised(const Motion& motion, double dt) {
  return van_loan(small::from_arma(MotionParts::drift(motion)),
                  small::from_arma(MotionParts::diffusion(motion)), dt);
}

Triangle factor_of(const Dense& noise) {
  constexpr double harmless = 1e6;  // beyond this, only pivoting tells the rank
  small::Cholesky<double, int> quick = cholesky(lower_part(noise));
  if (quick.cancellation <= harmless) return std::move(quick.factor);
  return lower_part(small::from_arma(triangular_factor(small::to_arma(noise), {"motion.noise"})));
}

/// Q of a turn of known rate.
Dense turn_noise(const Motion& motion, double dt) {
  const double angle = motion.turn_rate() * dt;
  const Complex across = turning(angle, 0) - turning(angle, 1);
  const double along = std::abs(angle) > 1e-100 ? 2 * across.imag() / angle : 1.0 / 3;
  Dense noise(size_of(motion), size_of(motion));
  for (int i = 0; i < noise.rows(); i += 2) {
    noise(i, i) = dt * dt * (i < 4 ? along : 1.0 / 3);
    noise(i, i + 1) = noise(i + 1, i) = dt * (i < 4 ? across.real() : 0.5);
    noise(i + 1, i + 1) = 1;
  }
  noise(0, 3) = noise(3, 0) = dt * across.imag();
  noise(1, 2) = noise(2, 1) = -dt * across.imag();
  return noise * (motion.density() * dt);
}

arma::vec inputs_for(const MotionFunction& own, const Interval& interval) {
  if (own.inputs == 0) return {};
  if (interval.inputs == nullptr || !all_finite(interval.inputs, own.inputs))
    throw DataError("inputs", {},
                    text("the motion needs ", own.inputs, " from time ", interval.from, " on"));
  return {interval.inputs, own.inputs};
}

Triangle own_noise_factor(const Motion& motion, const Interval& interval) {
  const double dt = interval.length();
  if (dt == 0) return {size_of(motion), size_of(motion)};
  const MotionFunction& own = *MotionParts::own(motion);
  const arma::mat noise =
      own.noise ? own.noise(dt) : own.timed_noise(dt, interval.from, inputs_for(own, interval));
  check_noise(noise, "motion.noise", {motion.states(), motion.states(), 1});
  return factor_of(small::from_arma(noise));
}

}  // namespace

std::size_t inputs_of(const Motion& motion) {
  std::size_t count = MotionParts::own(motion) != nullptr ? MotionParts::own(motion)->inputs : 0;
  for (const Mode& mode : motion.modes()) count = std::max(count, inputs_of(mode.motion));
  return count;
}

Dense transition_of(const Motion& motion, double dt) {
  check_step(motion, dt);
  if (has_independent_axes(motion.kind())) {
    return for_each_axis<Dense>(
        motion, axis_step(motion.kind(), motion.time_constant(), 0, dt).transition.data());
  }
  if (motion.kind() == MotionKind::coordinated_turn)
    return turn_transition(motion, motion.turn_rate(), dt);
  return discretised(motion, dt).transition;
}

Triangle noise_factor_of(const Motion& motion, const Interval& interval) {
  const double dt = interval.length();
  check_step(motion, dt);
  if (motion.kind() == MotionKind::function) return own_noise_factor(motion, interval);
  if (has_attitude(motion))
    throw ModelError("motion", {}, "is inertial, so its noise depends on its state");
  const int n = size_of(motion);
  if (has_independent_axes(motion.kind()) || estimates_turn(motion)) {
    const AxisStep step = axis_step(motion.kind(), motion.time_constant(), motion.density(), dt);
    auto factor = for_each_axis<Triangle>(motion, step.factor.data());
    if (estimates_turn(motion)) factor(n - 1, n - 1) = std::sqrt(motion.rate_density() * dt);
    return factor;
  }
  const Dense noise = motion.kind() == MotionKind::coordinated_turn ? turn_noise(motion, dt)
                                                                    : discretised(motion, dt).noise;
  if (!all_finite(noise.data(), motion.states() * motion.states()))
    throw MethodError("motion", {}, text("overflows in a step of ", dt));
  return factor_of(noise);
}

void advance(const Motion& motion, const double* state, const Interval& interval, double* next,
             std::span<const double> turns) {
  const double dt = interval.length();
  check_step(motion, dt);
  const int n = size_of(motion);
  if (const InertialParts* parts = MotionParts::inertial(motion))
    return advance_inertial(*parts, nullptr, state, interval, next);
  if (const MotionFunction* own = MotionParts::own(motion)) {
    arma::vec values(state, n);
    if (dt > 0) {
      values = own->function
                   ? own->function(values, dt)
                   : own->timed_function(values, dt, interval.from, inputs_for(*own, interval));
    }
    check_result(values, "motion.function", n, 1);
    for (int i = 0; i < n; ++i)
      next[i] = turns.empty() ? values[i] : nearest_angle(values[i], state[i], turns[i]);
    return;
  }
  const Dense matrix =
      motion.is_linear() ? transition_of(motion, dt) : turn_transition(motion, state[n - 1], dt);
  std::fill_n(next, n, 0.0);
  for_each_entry(matrix, [&](int i, int j) { next[i] += matrix(i, j) * state[j]; });
}

Dense jacobian_of(const Motion& motion, const double* state, const Interval& interval,
                  std::span<const double> turns) {
  const double dt = interval.length();
  check_step(motion, dt);
  const int n = size_of(motion);
  if (const InertialParts* parts = MotionParts::inertial(motion))
    return inertial_step(*parts, nullptr, state, interval).matrix;
  if (const MotionFunction* own = MotionParts::own(motion)) {
    if (dt == 0) return small::identity<Dense>(n);
    if (!own->jacobian && !own->timed_jacobian) {
      return central_differences(
          {n, n,
           [&](const double* from, double* to) { advance(motion, from, interval, to, turns); }},
          state);
    }
    const arma::vec from(state, n);
    const arma::mat matrix =
        own->jacobian ? own->jacobian(from, dt)
                      : own->timed_jacobian(from, dt, interval.from, inputs_for(*own, interval));
    check_result(matrix, "motion.jacobian", n, n);
    return small::from_arma(matrix);
  }
  const double rate = state[n - 1];
  Dense matrix = turn_transition(motion, rate, dt);
  const Complex across(-state[3], state[1]);
  const Complex position = across * dt * dt * turning(rate * dt, 1);
  const Complex velocity = across * dt * Complex(matrix(1, 1), matrix(3, 1));
  matrix(0, n - 1) = position.real();
  matrix(1, n - 1) = velocity.real();
  matrix(2, n - 1) = position.imag();
  matrix(3, n - 1) = velocity.imag();
  return matrix;
}

}  // namespace twofilter::detail
