#include "motion/named_motions.hpp"

#include "checks/text.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// By the classical Runge-Kutta method, in parts of at most `longest` seconds.
template <class State>
arma::vec integrated(State (*rate)(const State&), State state, double dt, double longest) {
  constexpr double most_parts = 1e6;
  if (dt > most_parts * longest)
    throw DataError(
        "times", {},
        text("lie over ", most_parts * longest, " s apart, which this motion cannot bridge"));
  const int parts = static_cast<int>(std::ceil(dt / longest - 1e-9));
  const double h = dt / std::max(parts, 1);
  for (int part = 0; part < std::max(parts, 1); ++part) {
    const State a = rate(state);
    const State b = rate(state + h / 2 * a);
    const State c = rate(state + h / 2 * b);
    state += h / 6 * (a + 2 * b + 2 * c + rate(state + h * c));
  }
  return state;
}

/// Of one metre. The states are its angle and the rate of that.
arma::vec2 pendulum_rate(const arma::vec2& state) {
  constexpr double gravity = 9.81;
  return {state[1], -gravity * std::sin(state[0])};
}

/// In kilometres from the Earth's centre. The last state is the logarithm of a factor on the drag.
/// The constants are those of Julier and Uhlmann, "Unscented filtering and nonlinear estimation".
arma::vec5 re_entry_rate(const arma::vec5& state) {
  constexpr double usual_drag = 0.59783;
  constexpr double scale_height = 13.406;
  constexpr double earth_radius = 6374;
  constexpr double earth_pull = 3.9860e5;
  const double radius = std::sqrt(state[0] * state[0] + state[2] * state[2]);
  const double speed = std::sqrt(state[1] * state[1] + state[3] * state[3]);
  const double drag =
      -usual_drag * std::exp(state[4] + (earth_radius - radius) / scale_height) * speed;
  const double pull = -earth_pull / (radius * radius * radius);
  return {state[1], drag * state[1] + pull * state[0], state[3], drag * state[3] + pull * state[2],
          0};
}

}  // namespace

std::optional<Motion> named_motion(std::string_view name, std::size_t axes, double density) {
  if (std::ranges::count(motion_function_names, name) == 0) return {};
  const bool swings = name == motion_function_names[0];
  if (axes != (swings ? 1U : 2U))
    throw ModelError("motion.axes", {},
                     text("is ", axes, ", but must be ", swings ? 1 : 2, " for this motion"));
  const arma::uword states = swings ? 2 : 5;
  return Motion::from_function(
      {.states = states,
       .function =
           [swings](const arma::vec& state, double dt) {
             return swings ? integrated<arma::vec2>(pendulum_rate, state, dt, 0.025)
                           : integrated<arma::vec5>(re_entry_rate, state, dt, 0.5);
           },
       .noise = [states, straight = Motion::constant_velocity(axes, density)](double dt)
           -> arma::mat { return arma::resize(straight.noise(dt), states, states); },
       .axes = axes});
}

}  // namespace twofilter::detail
