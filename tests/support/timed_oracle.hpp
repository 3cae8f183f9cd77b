// The independent answer for a timed model: its own geometry and linearisations, and then the dense
// solve. At the right result, linearising about it gives that result again.
#pragma once

#include "support/dense.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::test {

/// What a sensor measures of the motion's state, without bias or noise, at step k of its facts.
arma::vec seen_by(const TimedModel& model, std::size_t sensor, const Facts& facts, std::size_t k,
                  const arma::vec& state, double time);

struct Linear {
  Model model;
  arma::mat values;
};

/// About these estimates, by the model's own kind of linearisation. The model needs a prior.
Linear linear_about(const TimedModel& model, const TimedMeasurements& track,
                    const Estimates& about);

/// The worst difference between a result and the dense answer about it, in deviations. It also
/// checks the log-likelihood.
double miss_of_dense(const TimedModel& model, const TimedMeasurements& track,
                     const Smoothed& result);

/// Those of step k alone.
std::vector<Facts> facts_at(const std::vector<Facts>& facts, std::size_t k);

}  // namespace twofilter::test
