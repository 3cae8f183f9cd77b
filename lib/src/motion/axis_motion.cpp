#include "motion/axis_motion.hpp"

#include "checks/text.hpp"
#include "motion/van_loan.hpp"
#include "small/cholesky.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

template <int States>
AxisStep decaying(double time_constant, double density, double dt) {
  constexpr small::Fixed<States> n;
  small::Square<double, small::Fixed<States>> drift(n, n);
  auto diffusion = drift;
  for (int i = 0; i + 1 < n; ++i) drift(i, i + 1) = 1;
  drift(n - 1, n - 1) = -1 / time_constant;
  diffusion(n - 1, n - 1) = density;
  const auto [transition, noise] = van_loan(drift, diffusion, dt);
  AxisStep step{};
  std::copy_n(transition.data(), States * States, step.transition.begin());
  std::copy_n(cholesky(lower_part(noise)).factor.data(), States * (States + 1) / 2,
              step.factor.begin());
  return step;
}

}  // namespace

AxisStep decaying_step(int states, double time_constant, double density, double dt) {
  return states == 2 ? decaying<2>(time_constant, density, dt)
                     : decaying<3>(time_constant, density, dt);
}

AxisStep forgetting_step(int states, const Forgetting& forgetting, double dt) {
  const auto [memory, variance, diffusion] = forgetting;
  if (dt == 0)
    return axis_step(
        states == 3 ? MotionKind::constant_acceleration : MotionKind::constant_velocity, 1, 0, 0);
  double carried = 0;  // of the velocity, into the position
  double kept = 0;
  std::array<double, 4> factor{};
  if (memory > 0) {
    const double ratio = dt / memory;
    const double lost = -std::expm1(-ratio);
    // Its closed form cancels for short steps.
    const double spread =
        ratio > 1e-2
            ? 2 * (ratio - lost) - lost * lost
            : std::pow(ratio, 3) * (2.0 / 3 - ratio * (0.5 - ratio * (7.0 / 30 - ratio / 12)));
    const double place = std::sqrt(variance * memory * memory * spread + diffusion * dt);
    const double shared = place > 0 ? variance * memory * lost * lost / place : 0;
    carried = memory * lost;
    kept = 1 - lost;
    factor = {place, shared,
              std::sqrt(std::max(variance * lost * (2 - lost) - shared * shared, 0.0)),
              std::sqrt(variance * lost) / dt};
  }
  if (states == 1) return {{1}, {factor[0]}};
  if (states == 2) return {{1, carried, 0, kept}, {factor[0], factor[1], factor[2]}};
  return {{1, carried, 0, 0, kept}, {factor[0], factor[1], factor[2], 0, 0, factor[3]}};
}

void check_times(const arma::vec& times) {
  for (arma::uword k = 0; k < times.n_elem; ++k) {
    if (!std::isfinite(times[k]))
      throw DataError("times", k, text("is ", times[k], ", but must be finite"));
    if (k > 0 && times[k] < times[k - 1]) {
      throw DataError("times", k, text("is ", times[k], ", which is before ", times[k - 1]));
    }
  }
}

}  // namespace twofilter::detail
