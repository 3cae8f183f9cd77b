// Turns the steps and the readings of a model into what a Bank takes.
#pragma once

#include <functional>

#include "steps/step_model.hpp"
#include "switching/bank.hpp"

namespace twofilter::detail {

/// All hypotheses at the start, under a proper prior of the own states.
Bank first_bank(const StepModel& model, const Prior& prior, double time);

/// The switches of `dt`, with no motion.
BankMove switching_alone(const StepModel& model, double dt);

/// With the step of each hypothesis.
BankMove bank_move(const StepModel& model, double dt, const std::function<LinearStep(int)>& step);

/// Appends a reading, and uses `linear` to work in. Throws ModelError if it has no noise.
void add_scalars(const StepModel& model, const Reading& reading, const About& about,
                 LinearReading& linear, WhiteScalars& to);

/// As `ModeSet::widest_after`, for any model.
double widest_after(const StepModel& model, std::size_t times);

}  // namespace twofilter::detail
