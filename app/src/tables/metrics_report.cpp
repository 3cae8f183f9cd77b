#include "tables/metrics_report.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

namespace twofilter::app {
namespace {

std::vector<double> listed(const arma::vec& values) { return {values.begin(), values.end()}; }

std::string figure(double value, int digits = 4) {
  return std::isnan(value) ? "-" : fmt::format("{:#.{}g}", value, digits);
}

std::string range(const Consistency& consistency) {
  const auto [low, high] = consistency.bounds();
  return std::isnan(low) ? "-" : fmt::format("{:.3f}-{:.3f}", low, high);
}

}  // namespace

std::string metrics_table(std::span<const Metrics> estimators) {
  constexpr std::string_view row = "{:<20}{:>11}{:>11}{:>11}{:>13}{:>10}{:>8}\n";
  std::string table = fmt::format(row, "estimator", "RMS error", "in theory", "NEES", "99% bounds",
                                  "coverage", "failed");
  std::string remarks;
  for (const Metrics& each : estimators) {
    const double coverage = each.nees.coverage();
    table += fmt::format(row, each.name, figure(each.rmse()), figure(each.theoretical_rmse()),
                         figure(each.nees.average()), range(each.nees),
                         std::isnan(coverage) ? "-" : fmt::format("{:.1f}%", 100 * coverage),
                         each.failures);
    if (!each.nis.squares.is_empty()) {
      remarks += fmt::format("NIS of {}: {}, with 99% bounds {}\n", each.name,
                             figure(each.nis.average()), range(each.nis));
    }
    if (each.failures > 0)
      remarks += fmt::format("{} failed first because: {}\n", each.name, each.failure);
  }
  return remarks.empty() ? table : table + '\n' + remarks;
}

nlohmann::ordered_json metrics_json(const Metrics& metrics,
                                    const std::vector<std::string>& states) {
  nlohmann::ordered_json json{{"rmse", metrics.rmse()},
                              {"theoretical_rmse", metrics.theoretical_rmse()},
                              {"anees", metrics.nees.average()},
                              {"anees_bounds", metrics.nees.bounds()},
                              {"coverage", metrics.nees.coverage()},
                              {"runs", metrics.runs},
                              {"failed", metrics.failures}};
  if (metrics.failures > 0) json["failure"] = metrics.failure;
  const bool has_nis = !metrics.nis.squares.is_empty();
  if (has_nis)
    json.update({{"anis", metrics.nis.average()}, {"anis_bounds", metrics.nis.bounds()}});
  for (std::size_t i = 0; const double rmse : metrics.rmse_by_state())
    json["rmse_by_state"][states.at(i++)] = rmse;
  json["by_step"] = {{"rmse", listed(metrics.rmse_by_step())},
                     {"theoretical_rmse", listed(metrics.theoretical_rmse_by_step())},
                     {"anees", listed(metrics.nees.average_by_step())},
                     {"coverage", listed(metrics.nees.covered / metrics.nees.counted)}};
  if (has_nis) json["by_step"]["anis"] = listed(metrics.nis.average_by_step());
  return json;
}

nlohmann::ordered_json evaluation_json(const Evaluation& evaluation,
                                       const std::vector<std::string>& states) {
  std::vector<std::string> compared;
  for (const arma::uword i : evaluation.states) compared.push_back(states.at(i));
  const Metrics& first = evaluation.estimators.at(0);
  nlohmann::ordered_json json{{"runs", first.runs + first.failures},
                              {"steps", evaluation.times.n_elem},
                              {"states", compared},
                              {"cross_covariance_misfit", evaluation.cross_covariance_misfit()}};
  for (const Metrics& each : evaluation.estimators)
    json["estimators"][each.name] = metrics_json(each, compared);
  json["times"] = listed(evaluation.times);
  return json;
}

}  // namespace twofilter::app
