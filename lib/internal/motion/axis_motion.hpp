// One step of one axis, for the motions whose axes are independent. No allocation, and closed
// forms where there are any: this runs once per fix.
#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "twofilter/motion.hpp"

namespace twofilter::detail {

constexpr int axis_states(MotionKind kind) {
  if (kind == MotionKind::random_walk) return 1;
  return kind == MotionKind::constant_acceleration || kind == MotionKind::singer ? 3 : 2;
}

constexpr bool has_independent_axes(MotionKind kind) { return kind < MotionKind::coordinated_turn; }

struct AxisStep {
  std::array<double, 9> transition;  ///< row-major
  std::array<double, 6> factor;      ///< of the noise: lower triangular, packed row by row
};

/// Singer and Ornstein-Uhlenbeck, whose closed forms cancel badly for short steps.
AxisStep decaying_step(int states, double time_constant, double density, double dt);

inline AxisStep axis_step(MotionKind kind, double time_constant, double density, double dt) {
  using std::numbers::inv_sqrt3, std::numbers::sqrt3;
  constexpr double sqrt5 = 2.23606797749978969641;
  const double root =
      std::sqrt(density * (kind == MotionKind::discrete_constant_velocity ? 1 : dt));
  switch (kind) {
    case MotionKind::random_walk:
      return {{1}, {root}};
    case MotionKind::discrete_constant_velocity:
      return {{1, dt, 0, 1}, {root * dt * dt / 2, root * dt, 0}};
    case MotionKind::constant_acceleration:
      return {{1, dt, dt * dt / 2, 0, 1, dt, 0, 0, 1},
              {root * dt * dt * (sqrt5 / 10), root * dt * (sqrt5 / 4), root * dt * (sqrt3 / 12),
               root * (sqrt5 / 3), root * inv_sqrt3, root * (1.0 / 3)}};
    case MotionKind::singer:
    case MotionKind::ornstein_uhlenbeck:
      return decaying_step(axis_states(kind), time_constant, density, dt);
    default:
      return {{1, dt, 0, 1}, {root * dt * inv_sqrt3, root * (sqrt3 / 2), root / 2}};
  }
}

/// A velocity that wanders about 0 with this variance, and keeps its value for about `memory`: an
/// Ornstein-Uhlenbeck motion. With neither memory nor variance the target is at rest.
struct Forgetting {
  double memory = HUGE_VAL;
  double variance = 0;
  /// Of a random walk that is added to the position, for a jump.
  double diffusion = 0;

  [[nodiscard]] bool applies() const { return memory < HUGE_VAL; }
};

/// That motion, in the states of another. An acceleration is forgotten at once.
AxisStep forgetting_step(int states, const Forgetting& forgetting, double dt);

/// Throws DataError unless the times are finite and never decrease.
void check_times(const arma::vec& times);

}  // namespace twofilter::detail
