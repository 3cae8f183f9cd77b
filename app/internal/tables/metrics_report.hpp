// Accuracy metrics as a table for people and as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "twofilter/evaluate.hpp"

namespace twofilter::app {

// Positions and velocities are known by the names of the states.

std::string metrics_table(const Metrics& metrics, const std::vector<std::string>& states);
/// `states` are those of the assumed model.
std::string evaluation_table(const Evaluation& evaluation, const std::vector<std::string>& states);

/// A figure that does not exist is null.
nlohmann::ordered_json metrics_json(const Metrics& metrics, const std::vector<std::string>& states);

/// `states` are those of the assumed model.
nlohmann::ordered_json evaluation_json(const Evaluation& evaluation,
                                       const std::vector<std::string>& states);

}  // namespace twofilter::app
