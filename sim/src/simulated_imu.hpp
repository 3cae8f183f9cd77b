// An IMU that is carried along the legs of a scenario: what it truly undergoes, and what it reads.
#pragma once

#include "model/draws.hpp"
#include "motion/dynamics.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter::detail {

/// Throws ModelError.
void check_imu_scenario(const Scenario& scenario, const arma::vec& times);

/// The same model, whose motion has these rows.
TimedModel with_imu_rows(TimedModel model, const Imu& imu);

/// From the first column of the `path` it writes the motion's states in all others, on any chart.
/// If `near` is given, it becomes the transition that holds near that path.
Imu simulate_imu(const Scenario& scenario, const arma::vec& times, const Sensing& sensing,
                 arma::mat& path, Draws& draws, Equation* near);

}  // namespace twofilter::detail
