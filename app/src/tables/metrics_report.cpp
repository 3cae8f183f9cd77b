#include "tables/metrics_report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <span>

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

/// States that share a unit.
struct StateGroup {
  std::string name;
  arma::uvec rows;
};

std::vector<StateGroup> groups_among(const std::vector<std::string>& states) {
  using Names = std::vector<std::string_view>;
  std::vector<StateGroup> groups;
  for (const auto& [group, names] :
       {std::pair{"position", Names{"x", "y", "z", "east", "north", "alt", "position"}},
        {"velocity", Names{"vx", "vy", "vz", "v_east", "v_north", "v_up", "v", "velocity"}}}) {
    std::vector<arma::uword> rows;
    for (arma::uword i = 0; i < states.size(); ++i) {
      if (std::ranges::count(names, states[i]) > 0) rows.push_back(i);
    }
    if (!rows.empty()) groups.push_back({group, rows});
  }
  return groups;
}

std::vector<std::string> compared_states(const Evaluation& evaluation,
                                         const std::vector<std::string>& states) {
  std::vector<std::string> compared;
  for (const arma::uword i : evaluation.states) compared.push_back(states.at(i));
  return compared;
}

/// The bounds as the errors of two estimators that reach them.
std::vector<Metrics> bounds_of(const Evaluation& evaluation) {
  if (evaluation.smoother_bound.is_empty()) return {};
  return {{.name = "filter", .runs = 1, .squared_errors = evaluation.filter_bound},
          {.name = "smoother", .runs = 1, .squared_errors = evaluation.smoother_bound}};
}

std::string table_of(std::span<const Metrics> estimators, std::span<const Metrics> bounds,
                     const std::vector<std::string>& states, std::string remarks) {
  constexpr std::string_view row = "{:<20}{:>11}{:>11}{:>11}{:>13}{:>10}{:>8}";
  constexpr std::string_view more = "{:>11}";
  const std::vector<StateGroup> groups = groups_among(states);
  const bool timed = std::ranges::any_of(
      estimators, [](const Metrics& each) { return each.seconds_per_step > 0; });
  std::string table = fmt::format(row, "estimator", "RMS error", "in theory", "NEES", "99% bounds",
                                  "coverage", "failed");
  for (const StateGroup& group : groups) table += fmt::format(more, group.name);
  if (timed) table += fmt::format(more, "us/step");
  for (const Metrics& each : estimators) {
    const double coverage = each.nees.coverage();
    table +=
        '\n' + fmt::format(row, each.name, figure(each.rmse()), figure(each.theoretical_rmse()),
                           figure(each.nees.average()), range(each.nees),
                           std::isnan(coverage) ? "-" : fmt::format("{:.1f}%", 100 * coverage),
                           each.failures);
    for (const StateGroup& group : groups)
      table += fmt::format(more, figure(each.rmse_of(group.rows)));
    if (timed) table += fmt::format(more, figure(1e6 * each.seconds_per_step, 3));
    if (!each.nis.squares.is_empty()) {
      remarks += fmt::format("NIS of {}: {}, with 99% bounds {}\n", each.name,
                             figure(each.nis.average()), range(each.nis));
    }
    if (each.failures > 0)
      remarks += fmt::format("{} failed first because: {}\n", each.name, each.failure);
  }
  for (const Metrics& each : bounds) {
    remarks +=
        fmt::format("Cramer-Rao bound of a {}: RMS error {}", each.name, figure(each.rmse()));
    for (const StateGroup& group : groups)
      remarks += fmt::format(", {} {}", group.name, figure(each.rmse_of(group.rows)));
    remarks += '\n';
  }
  return table + (remarks.empty() ? "\n" : "\n\n" + remarks);
}

/// Adds the RMS errors of each group, overall and by step.
void add_groups(const Metrics& metrics, const std::vector<std::string>& states,
                nlohmann::ordered_json& to) {
  for (const auto& [name, rows] : groups_among(states)) {
    const auto of_rows = [&, &own = rows](const arma::mat& sums) {
      return sums.is_empty() ? sums : arma::mat(sums.rows(own));
    };
    const Metrics part{.runs = metrics.runs,
                       .squared_errors = of_rows(metrics.squared_errors),
                       .variances = of_rows(metrics.variances)};
    to[name + "_rmse"] = part.rmse();
    to["by_step"][name + "_rmse"] = listed(part.rmse_by_step());
    if (!part.variances.is_empty())
      to["by_step"]["theoretical_" + name + "_rmse"] = listed(part.theoretical_rmse_by_step());
  }
}

std::vector<std::string> remarks_on(const Evaluation& evaluation) {
  std::vector<std::string> remarks;
  if (!evaluation.single_mode.empty()) {
    remarks.push_back(
        fmt::format("The first five estimators keep to the mode \"{}\".", evaluation.single_mode));
  }
  if (!evaluation.forward_is_causal) {
    remarks.emplace_back(
        "forward is not a causal filter here: it takes its linearisation, or its weights, from the "
        "smoother.");
  }
  return remarks;
}

}  // namespace

std::string metrics_table(const Metrics& metrics, const std::vector<std::string>& states) {
  return table_of({&metrics, 1}, {}, states, "");
}

std::string evaluation_table(const Evaluation& evaluation, const std::vector<std::string>& states) {
  std::string remarks;
  for (const std::string& remark : remarks_on(evaluation)) remarks += remark + '\n';
  return table_of(evaluation.estimators, bounds_of(evaluation), compared_states(evaluation, states),
                  remarks);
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
  add_groups(metrics, states, json);
  if (metrics.seconds_per_step > 0) json["seconds_per_step"] = metrics.seconds_per_step;
  return json;
}

nlohmann::ordered_json evaluation_json(const Evaluation& evaluation,
                                       const std::vector<std::string>& states) {
  const std::vector<std::string> compared = compared_states(evaluation, states);
  const Metrics& first = evaluation.estimators.at(0);
  nlohmann::ordered_json json{{"runs", first.runs + first.failures},
                              {"steps", evaluation.times.n_elem},
                              {"states", compared},
                              {"cross_covariance_misfit", evaluation.cross_covariance_misfit()}};
  for (const Metrics& each : evaluation.estimators)
    json["estimators"][each.name] = metrics_json(each, compared);
  json["times"] = listed(evaluation.times);
  for (const Metrics& each : bounds_of(evaluation)) {
    nlohmann::ordered_json& bound = json["cramer_rao"][each.name];
    bound = {{"rmse", each.rmse()}, {"by_step", {{"rmse", listed(each.rmse_by_step())}}}};
    add_groups(each, compared, bound);
  }
  json["remarks"] = remarks_on(evaluation);
  return json;
}

}  // namespace twofilter::app
