// Accuracy metrics as a table for people and as JSON.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "twofilter/evaluate.hpp"

namespace twofilter::app {

// Positions and velocities are known by the names of the states.

/// Which estimators a table or a figure shows, and the one that it pairs them with.
struct Comparison {
  /// Empty stands for all.
  std::vector<std::string> only{};
  std::string against{};

  [[nodiscard]] bool shows(const std::string& name) const {
    return only.empty() || std::ranges::count(only, name) > 0;
  }
  /// Without `against`, takes what `smooth` would run. Throws UsageError for a name that is none of
  /// these.
  void settle(const std::vector<std::string>& estimators);
};

arma::uvec position_states(const std::vector<std::string>& states);

/// Rounded for a reader. NaN is a dash.
std::string figure(double value, int digits = 4);

/// With the digits that its margin bears out.
std::string difference_text(const Interval& difference, std::string_view plus_minus);

std::string metrics_table(const Metrics& metrics, const std::vector<std::string>& states);
/// `states` are those of the assumed model.
std::string evaluation_table(const Evaluation& evaluation, const std::vector<std::string>& states,
                             const Comparison& comparison);

/// A figure that does not exist is null.
nlohmann::ordered_json metrics_json(const Metrics& metrics, const std::vector<std::string>& states);

/// `states` are those of the assumed model.
nlohmann::ordered_json evaluation_json(const Evaluation& evaluation,
                                       const std::vector<std::string>& states);

/// From that, one object of plain figures for each estimator.
nlohmann::ordered_json flat_rows(const nlohmann::ordered_json& summary,
                                 const Comparison& comparison);

/// The columns of a table with a row for each estimator and each run that was kept.
nlohmann::ordered_json errors_by_run(const Evaluation& evaluation,
                                     const std::vector<std::string>& states);

}  // namespace twofilter::app
