// Turns the modes and the measurements of a timed model into what a Bank takes.
#pragma once

#include <functional>

#include "switching/bank.hpp"

namespace twofilter::detail {

/// Where to linearise: about a state, and by sigma points if that has a spread.
struct About {
  const double* state = nullptr;
  const small::Dense* spread = nullptr;
};

/// The switches of `dt`, with no motion.
BankMove switching_alone(const ModeSet& set, double dt);

/// Over `dt`, for a switching motion. `about(mode)` is called only for a nonlinear mode.
BankMove mode_move(const TimedModel& model, const Sensing& sensing, double dt,
                   const std::function<About(int)>& about,
                   const std::function<void(LinearStep&)>& amend = {});

/// What one sensor has measured. Its `facts`, and any noise to add, are laid out as its own.
struct SensorReport {
  std::size_t sensor;
  double time;
  const double* values;
  const double* facts;
  const double* added_noise = nullptr;
};

/// Appends rows for a bank of so many states, whose leading ones are the model's. Throws ModelError
/// for a measurement without noise.
void add_scalars(const Sensing& sensing, const SensorReport& report, const About& about, int states,
                 WhiteScalars& to);

}  // namespace twofilter::detail
