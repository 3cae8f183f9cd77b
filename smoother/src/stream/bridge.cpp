#include "stream/bridge.hpp"

#include "small/reflections.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

using small::Dense;
using LowerDense = small::Lower<double, int>;

/// next = on_state x + on_end x_T + noise, for the motion's states.
struct Bridge {
  Dense on_state;
  Dense on_end;
  LowerDense noise;
};

/// A step that ends before the arrival is the free one, given where it must lead.
Bridge before_arrival(const Motion& motion, double dt, double to_go) {
  constexpr double least_pivot = 1e-7;
  const auto n = static_cast<int>(motion.states());
  const Dense first = transition_of(motion, dt);
  const Dense rest = transition_of(motion, to_go - dt);
  const LowerDense noise = noise_factor_of(motion, dt);
  LowerDense on_arrival = noise_factor_of(motion, to_go - dt);
  Dense shared(n, n);
  Dense own = dense(noise);
  small::Reflections<double, int, int>(on_arrival, rest * noise).apply(shared, own);
  for (int i = 0; i < n; ++i) {
    if (!(on_arrival(i, i) > least_pivot * std::sqrt(row_square(on_arrival, i))))
      throw ModelError("motion.noise", {}, "must reach every state, to lead to a destination");
  }
  const Dense gain = shared * solve(on_arrival, small::identity<LowerDense>(n));
  return {first - gain * (rest * first), gain, triangularised(std::move(own))};
}

Bridge bridge_of(const Motion& motion, double dt, double to_go) {
  const auto n = static_cast<int>(motion.states());
  if (dt < to_go) return before_arrival(motion, dt, to_go);
  if (to_go <= 0) return {transition_of(motion, dt), {n, n}, noise_factor_of(motion, dt)};
  return {{n, n}, transition_of(motion, dt - to_go), noise_factor_of(motion, dt - to_go)};
}

}  // namespace

LinearStep bridge_step(const TimedModel& model, const Sensing& sensing, double dt, double to_go) {
  const Bridge bridge = bridge_of(model.motion, dt, to_go);
  const int n = bridge.noise.rows();
  const auto own = static_cast<int>(sensing.states());
  LinearStep step{small::identity<Dense>(own + n),
                  block<LowerDense>(bridge.noise, 0, 0, own + n, own + n),
                  small::Storage<double>(own + n)};
  for_each_entry(bridge.on_state, [&](int i, int j) {
    step.matrix(i, j) = bridge.on_state(i, j);
    step.matrix(i, own + j) = bridge.on_end(i, j);
  });
  for (int i = n; i < own; ++i) step.factor(i, i) = sensing.biases()[i - n].drift * std::sqrt(dt);
  return step;
}

}  // namespace twofilter::detail
