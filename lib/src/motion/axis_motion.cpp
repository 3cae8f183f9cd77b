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
