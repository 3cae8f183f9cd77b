#include "switching/bank_input.hpp"

#include "checks/text.hpp"
#include "sensors/elimination.hpp"
#include "small/products.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

BankMove switching_alone(const ModeSet& set, double dt) {
  BankMove move{set.switching(dt)};
  for_each_entry(move.log_switching, [&](int i, int j) {
    double& entry = move.log_switching(i, j);
    entry = std::log(i == j ? std::max(entry, small::negligible) : entry);
  });
  return move;
}

BankMove mode_move(const TimedModel& model, const Sensing& sensing, double dt,
                   const std::function<About(int)>& about,
                   const std::function<void(LinearStep&)>& amend) {
  const ModeSet& set = *MotionParts::modes(model.motion);
  BankMove move = switching_alone(set, dt);
  for (int j = 0; j < move.log_switching.rows(); ++j) {
    const About where = set.modes()[j].motion.is_linear() ? About() : about(j);
    LinearStep step = Dynamics(model, sensing).mode_step(j, dt, where.state, where.spread);
    if (amend) amend(step);
    move.set_step(j, move.log_switching.rows(), step);
  }
  return move;
}

void add_scalars(const Sensing& sensing, const SensorReport& report, const About& about, int states,
                 WhiteScalars& to) {
  const SensorSpan& span = sensing.spans()[report.sensor];
  const auto m = static_cast<int>(span.count);
  const LinearSensor linear =
      sensing.linearise(report.sensor, about.state, report.time, report.facts, about.spread);
  small::Dense noise = times_transposed(linear.misses, linear.misses);
  for (int i = 0; i < m * m; ++i) {
    noise.data()[i] += report.facts[fact::noise + i] +
                       (report.added_noise != nullptr ? report.added_noise[fact::noise + i] : 0);
  }
  const Elimination elimination(noise.data(), span.count, report.values);

  // One row for each state, and one for the values.
  const int n = linear.rows.columns();
  small::Dense columns(n + 1, m);
  for (int i = 0; i < m; ++i) {
    if (std::isnan(report.values[i])) continue;
    const Component& component = sensing.components()[span.first + i];
    double value = Sensing::residual(component, report.values[i], linear.expected[i]);
    for (int j = 0; j < n; ++j) value += (columns(j, i) = linear.rows(i, j)) * about.state[j];
    columns(n, i) = component.state ? report.values[i] : value;
  }
  for (int j = 0; j <= n; ++j) elimination.eliminate(&columns(j, 0));
  for (int i = 0; i < m; ++i) {
    if (std::isnan(report.values[i])) continue;
    if (elimination.variance(i) == 0) {
      throw ModelError(text("sensor[", report.sensor, "].sd"), {},
                       "modes and destinations are weighed by how well they fit, so every "
                       "measurement must have some noise");
    }
    const double scale = 1 / std::sqrt(elimination.variance(i));
    for (int j = 0; j < states; ++j) to.rows.push_back(j < n ? scale * columns(j, i) : 0);
    to.values.push_back(scale * columns(n, i));
    to.log_scale -= std::log(2 * std::numbers::pi * elimination.variance(i)) / 2;
  }
}

}  // namespace twofilter::detail
