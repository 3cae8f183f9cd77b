#include "motion/angles.hpp"

#include <numbers>

#include "motion/motion_step.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Whether a full turn of state i changes nothing, while each quarter of one carries over.
bool wraps(const Motion& motion, const arma::vec& state, const Interval& interval, arma::uword i,
           double turn) {
  constexpr double rounding = 1e-7;
  const auto after = [&](double share) {
    arma::vec turned = state;
    turned[i] += share * turn;
    arma::vec next(state.n_elem);
    advance(motion, turned.memptr(), interval, next.memptr());
    return next;
  };
  const arma::vec plain = after(0);
  if (!arma::approx_equal(after(1), plain, "both", rounding, rounding)) return false;
  return std::ranges::all_of(std::array{0.25, 0.5, 0.75}, [&](double share) {
    return std::abs(std::remainder(after(share)[i] - plain[i] - share * turn, turn)) < turn / 16;
  });
}

}  // namespace

std::vector<double> full_turns(const Motion& motion, const arma::vec& state,
                               const Interval& interval) {
  constexpr double radians = 2 * std::numbers::pi;
  constexpr double degrees = 360;
  constexpr double off_the_seam = 0.1;  // a prior often lies right where its angle wraps
  std::vector<double> turns(motion.states());
  const MotionFunction* own = MotionParts::own(motion);
  for (arma::uword i = 0; own != nullptr && i < turns.size(); ++i) {
    if (!own->angles.empty() && own->angles[i]) {
      turns[i] = radians;
      continue;
    }
    arma::vec from = state;
    from[i] += off_the_seam;
    for (const double turn : {degrees, radians}) {
      succeeds([&] { turns[i] = wraps(motion, from, interval, i, turn) ? turn : turns[i]; });
    }
  }
  return turns;
}

}  // namespace twofilter::detail
