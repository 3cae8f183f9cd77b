// The built-in estimators as a user would call them, one run at a time, and how long that takes.
// Each refers to the assumed model.
#pragma once

#include "assumed_model.hpp"
#include "twofilter/evaluate.hpp"

namespace twofilter::detail {

/// The first five. `evaluate` only times these, since it scores them over many runs at once.
std::vector<Estimator> linear_estimators(const AssumedModel& assumed);

/// Those that modes or the options add. They give the assumed model's states.
std::vector<Estimator> further_estimators(const AssumedModel& assumed,
                                          const EvaluateOptions& options);

/// The median over the seed's first runs, or NaN if all of those fail. With `repeats_first` all are
/// run 0, for an estimator whose model holds that run's IMU.
double seconds_per_step(const Estimator& estimator, const Simulator& simulator, std::uint64_t seed,
                        bool repeats_first);

}  // namespace twofilter::detail
