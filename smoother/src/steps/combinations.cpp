#include "steps/combinations.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "motion/motion_step.hpp"

namespace twofilter::detail {
namespace {

bool has_time(const Waypoint& waypoint) { return waypoint.time.has_value(); }

template <class Holds>
bool in_any_mode(const Motion& motion, Holds holds) {
  return motion.modes().empty() ? holds(motion)
                                : std::ranges::any_of(motion.modes(), holds, &Mode::motion);
}

}  // namespace

void check_combination(const TimedModel& model, bool has_candidates) {
  if (has_candidates && !model.waypoints.empty())
    throw ModelError("destination", {}, "must be among the candidates, and not in the model");
  if (has_attitude(model.motion) && model.linearisation == Linearisation::sigma_points)
    throw ModelError("linearisation", {}, "must be jacobian for an inertial motion");
  if (!has_candidates && model.waypoints.empty()) return;
  if (in_any_mode(model.motion, [](const Motion& each) { return !each.is_linear(); }))
    throw ModelError("destination", {}, "needs a linear motion");
  const auto is_discrete = [](const Motion& each) {
    return each.kind() == MotionKind::discrete_constant_velocity;
  };
  if ((has_candidates || std::ranges::any_of(model.waypoints, has_time)) &&
      in_any_mode(model.motion, is_discrete))
    throw ModelError("motion", {}, "must be in continuous time, to reach a destination at a time");
}

void check_options(const TimedModel& model, const SmoothOptions& options) {
  if (model.motion.modes().size() < 2) return;
  if (options.lag_one_covariance)
    throw ModelError("lag_one_covariance", {}, "cannot be had with modes");
  if (options.disturbances) throw ModelError("disturbances", {}, "cannot be had with modes");
  if (options.method == Method::equivalent) {
    throw MethodError("method", {},
                      "modes have no one backward model, so they take the likelihood form");
  }
}

void check_for_stream(const TimedModel& model) {
  if (!std::ranges::all_of(model.waypoints, has_time))
    throw ModelError("destination", {}, "needs a `time` in a stream, which has no last step");
  if (model.prior_time && model.prior && has_diffuse(*model.prior))
    throw ModelError("prior.diffuse", {}, "a fixed lag needs a proper prior, if that has a time");
}

void refuse_exact(std::size_t sensor) {
  throw ModelError(text("sensor[", sensor, "].sd"), {},
                   "modes and destinations are weighed by how well they fit, so every measurement "
                   "must have some noise");
}

}  // namespace twofilter::detail
