// Saved streams hold these, so what a later release adds must leave them alone unless it is used.
#include "saving/fingerprints.hpp"

#include "checks/validate.hpp"
#include "saving/archive.hpp"

namespace twofilter::detail {
namespace {

void add_model(const Model& model, Fingerprint& print) {
  print.add_all(model.prior.mean);
  print.add_all(model.prior.covariance);
  for (const Equation* equation : {&model.transition, &model.measurement}) {
    print.add_all(equation->matrix.values());
    print.add_all(equation->noise.given().values());
    print.add(equation->noise.is_factor() ? 1.0 : 0.0);
    print.add_all(equation->offset.values());
  }
  if (has_diffuse(model.prior)) print.add_all(model.prior.diffuse);
}

void add_model(const TimedModel& model, Fingerprint& print) {
  const Motion& motion = model.motion;
  for (const std::size_t count : {static_cast<std::size_t>(motion.kind()), motion.axes(),
                                  motion.states(), static_cast<std::size_t>(model.linearisation)})
    print.add(count);
  for (const double value : {motion.density(), motion.time_constant(), motion.turn_rate(),
                             motion.rate_density(), model.prior_time.value_or(arma::datum::nan)})
    print.add(value);
  const auto add_matrices = [&](const Motion& own) {
    if (own.kind() != MotionKind::continuous) return;
    print.add_all(MotionParts::drift(own));
    print.add_all(MotionParts::given_density(own));
  };
  add_matrices(motion);
  if (const ModeSet* set = MotionParts::modes(motion)) print.add_all(set->rates());
  for (const Mode& mode : motion.modes()) {
    const Motion& own = mode.motion;
    print.add_all(std::array{static_cast<double>(own.kind()), static_cast<double>(own.states()),
                             own.density(), own.time_constant(), own.turn_rate(),
                             own.rate_density()});
    add_matrices(own);
  }
  for (const Sensor& sensor : model.sensors) {
    print.add_all(sensor.measures);
    print.add_all(sensor.angles);
    for (const arma::vec* values :
         {&sensor.sd, &sensor.position, &sensor.bias_sd, &sensor.bias_drift})
      print.add_all(*values);
    print.add(sensor.robust ? 1.0 : 0.0);
    if (!sensor.matrix.is_empty()) print.add_all(sensor.matrix);
  }
  if (model.frame != Frame::plane) print.add_all(name(model.frame));
  if (inputs_of(motion) > 0) print.add(inputs_of(motion));
  if (const InertialParts* parts = MotionParts::inertial(motion)) {
    for (const auto& each : imu_sizes) print.add(parts->model.*each.second);
    for (const auto& each : imu_vectors) print.add_all(parts->model.*each.second);
    print.add(parts->model.clock_offset);
  }
  if (model.prior) {
    print.add_all(model.prior->mean);
    print.add_all(model.prior->covariance);
    print.add_all(model.prior->diffuse);
  }
}

}  // namespace

std::uint64_t fingerprint_of(const StepModel& model) {
  Fingerprint print;
  model.matrices() != nullptr ? add_model(*model.matrices(), print)
                              : add_model(model.given(), print);
  for (const Route& route : model.routes()) {
    print.add(route.weight());
    for (const Waypoint& waypoint : route.waypoints()) {
      print.add(waypoint.time.value_or(0));
      print.add_all(waypoint.mean);
      print.add_all(waypoint.covariance);
      print.add_all(waypoint.origin_covariance);
    }
  }
  return print.value();
}

}  // namespace twofilter::detail
