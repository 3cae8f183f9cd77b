// Checks the Facts that measurements bring, and lays them out as sensing.hpp describes. A fault is
// a DataError that names the sensor and the measurement.
#pragma once

#include <span>

#include "sensors/sensing.hpp"

namespace twofilter::detail {

bool has_pose(const Facts& facts);
bool is_empty(const Facts& facts);
/// Those of one step, where they vary. They must have that step.
Facts facts_at(const Facts& all, std::size_t step);

/// For one measurement of one sensor, whose number is `step`. Writes over the facts at `to` what
/// is given. `values` is null if all components count as present.
void read_facts(const TimedModel& model, std::size_t sensor, const Facts& facts,
                const double* values, std::optional<std::size_t> step, double* to);

/// One column for each time, or the sensors' own if no facts are given.
arma::mat facts_columns(const TimedModel& model, const Sensing& sensing,
                        std::span<const Facts> facts, const arma::mat& measurements);

/// Throws unless there are none, or some for each sensor.
void check_facts_count(const TimedModel& model, std::size_t count);

}  // namespace twofilter::detail
