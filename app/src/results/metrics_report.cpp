#include "results/metrics_report.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <span>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

std::vector<double> listed(const arma::vec& values) { return {values.begin(), values.end()}; }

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
       {std::pair{"position",
                  Names{"x", "y", "z", "east", "north", "lat", "lon", "alt", "position"}},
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

/// `ends` has the end of the header's line and of each estimator's, or is empty.
std::string table_of(std::span<const Metrics> estimators, std::span<const Metrics> bounds,
                     const std::vector<std::string>& states, std::string remarks,
                     std::span<const std::string> ends = {}) {
  constexpr std::string_view row = "{:<20}{:>11}{:>11}{:>11}{:>13}{:>10}{:>8}";
  constexpr std::string_view more = "{:>11}";
  const std::vector<StateGroup> groups = groups_among(states);
  const bool timed = std::ranges::any_of(
      estimators, [](const Metrics& each) { return each.seconds_per_step > 0; });
  std::string table = fmt::format(row, "estimator", "RMS error", "in theory", "NEES", "99% bounds",
                                  "coverage", "failed");
  for (const StateGroup& group : groups) table += fmt::format(more, group.name);
  if (timed) table += fmt::format(more, "us/step");
  if (!ends.empty()) table += ends[0];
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
    if (!ends.empty()) table += ends[1 + (&each - estimators.data())];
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

void add_interval(const std::string& key, const Interval& interval, nlohmann::ordered_json& to) {
  to[key] = interval.value;
  to[key + "_low"] = interval.low;
  to[key + "_high"] = interval.high;
}

/// Each group's, after that of all states. `of(rows)` gives the interval.
template <class Of>
void add_intervals(const std::vector<std::string>& states, Of of, nlohmann::ordered_json& to) {
  const auto add = [&](const std::string& key, const arma::uvec& rows) {
    Interval found = of(rows);
    if (to.contains(key)) found.value = to[key];  // to the last digit
    add_interval(key, found, to);
  };
  add("rmse", {});
  for (const auto& [name, rows] : groups_among(states)) add(name + "_rmse", rows);
}

std::vector<std::string> remarks_on(const Evaluation& evaluation) {
  std::vector<std::string> remarks;
  if (!evaluation.single_mode.empty()) {
    remarks.push_back(
        fmt::format("The first five estimators keep to the mode \"{}\".", evaluation.single_mode));
  }
  if (!evaluation.forward_is_causal) {
    remarks.emplace_back(
        "The estimator forward is not a causal filter here: like rts, it takes its linearisation, "
        "or its weights, from the smoother.");
  }
  return remarks;
}

}  // namespace

std::string metrics_table(const Metrics& metrics, const std::vector<std::string>& states) {
  return table_of({&metrics, 1}, {}, states, "");
}

std::string figure(double value, int digits) {
  if (std::isnan(value)) return "-";
  return value >= 1000 && value < 1e6 ? fmt::format("{:.0f}", value)
                                      : fmt::format("{:#.{}g}", value, digits);
}

void Comparison::settle(const std::vector<std::string>& estimators) {
  if (against.empty())
    against = std::ranges::count(estimators, "imm-smoother") > 0 ? "imm-smoother" : "two-filter";
  std::vector<std::string> wanted = only;
  wanted.push_back(against);
  for (const std::string& name : wanted) {
    if (std::ranges::count(estimators, name) == 0)
      throw UsageError(fmt::format(
          "there is no estimator {}; there are {}{}", in_quotes(name), fmt::join(estimators, ", "),
          std::ranges::count(estimators, "causal") == 0 ? ", and perhaps more without --basic"
                                                        : ""));
  }
}

arma::uvec position_states(const std::vector<std::string>& states) {
  const std::vector<StateGroup> groups = groups_among(states);
  return !groups.empty() && groups[0].name == "position" ? groups[0].rows : arma::uvec();
}

std::string evaluation_table(const Evaluation& evaluation, const std::vector<std::string>& states,
                             const Comparison& comparison) {
  const std::vector<std::string> compared = compared_states(evaluation, states);
  const std::vector<StateGroup> groups = groups_among(compared);
  const StateGroup main = groups.empty() ? StateGroup{"RMS error", {}} : groups[0];
  constexpr std::string_view end = "{:>20}{:>23}";
  std::vector<std::string> ends{fmt::format(end, "95% interval", "paired")};
  std::vector<Metrics> shown;
  for (const Metrics& each : evaluation.estimators) {
    if (!comparison.shows(each.name)) continue;
    shown.push_back(each);
    const Interval own = each.rmse_interval(main.rows);
    const Interval more = evaluation.difference(each.name, comparison.against, main.rows);
    ends.push_back(
        fmt::format(end, std::isnan(own.low) ? "-" : figure(own.low) + "-" + figure(own.high),
                    each.name == comparison.against ? "-" : difference_text(more, "+/-")));
  }
  std::string remarks = fmt::format(
      "The last two columns are for {}: its interval, and how far it lies above that of {} in the "
      "same runs.\n",
      groups.empty() ? "the RMS error" : "the " + main.name + " error", comparison.against);
  for (const std::string& remark : remarks_on(evaluation)) remarks += remark + '\n';
  return table_of(shown, bounds_of(evaluation), compared, remarks, ends);
}

std::string difference_text(const Interval& difference, std::string_view plus_minus) {
  const double margin = (difference.high - difference.low) / 2;
  if (!(margin > 0)) return margin == 0 ? fmt::format("{:.4g}", difference.value + 0.0) : "-";
  const int decimals = std::max(0, 1 - static_cast<int>(std::floor(std::log10(margin))));
  if (decimals > 6 || margin > 1e5)
    return fmt::format("{:+.2e} {} {:.0e}", difference.value, plus_minus, margin);
  return fmt::format("{:+.{}f} {} {:.{}f}", difference.value, decimals, plus_minus, margin,
                     decimals);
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
  for (const Metrics& each : evaluation.estimators) {
    nlohmann::ordered_json& own = json["estimators"][each.name] = metrics_json(each, compared);
    add_intervals(
        compared, [&](const arma::uvec& rows) { return each.rmse_interval(rows); }, own);
    for (arma::uword i = 0; each.runs > 0 && i < compared.size(); ++i) {
      const Interval found = each.rmse_interval({i});
      own["rmse_low_by_state"][compared[i]] = found.low;
      own["rmse_high_by_state"][compared[i]] = found.high;
    }
    for (const Metrics& other : evaluation.estimators) {
      add_intervals(
          compared,
          [&](const arma::uvec& rows) {
            return evaluation.difference(each.name, other.name, rows);
          },
          own["differences"][other.name]);
    }
  }
  json["times"] = listed(evaluation.times);
  for (const Metrics& each : bounds_of(evaluation)) {
    nlohmann::ordered_json& bound = json["cramer_rao"][each.name];
    bound = {{"rmse", each.rmse()}, {"by_step", {{"rmse", listed(each.rmse_by_step())}}}};
    add_groups(each, compared, bound);
  }
  json["remarks"] = remarks_on(evaluation);
  return json;
}

nlohmann::ordered_json flat_rows(const nlohmann::ordered_json& summary,
                                 const Comparison& comparison) {
  nlohmann::ordered_json rows = nlohmann::ordered_json::array();
  for (const auto& [name, figures] : summary.at("estimators").items()) {
    if (!comparison.shows(name)) continue;
    nlohmann::ordered_json row{{"estimator", name}};
    for (const auto& [key, value] : figures.items()) {
      if (value.is_number()) row[key] = value;
    }
    row["anees_bounds_low"] = figures.at("anees_bounds").at(0);
    row["anees_bounds_high"] = figures.at("anees_bounds").at(1);
    row["against"] = comparison.against;
    for (const auto& [key, value] : figures.at("differences").at(comparison.against).items())
      row["difference_" + key] = value;
    rows.push_back(std::move(row));
  }
  return rows;
}

nlohmann::ordered_json errors_by_run(const Evaluation& evaluation,
                                     const std::vector<std::string>& states) {
  std::vector<StateGroup> groups = groups_among(compared_states(evaluation, states));
  for (StateGroup& group : groups) group.name += "_rmse";
  groups.insert(groups.begin(),
                {"rmse", arma::regspace<arma::uvec>(0, evaluation.states.n_elem - 1)});
  nlohmann::ordered_json columns = nlohmann::ordered_json::object();
  for (const Metrics& each : evaluation.estimators) {
    for (std::size_t run = 0; run < each.by_run.size(); ++run) {
      const arma::vec& errors = each.by_run[run];
      columns["estimator"].push_back(each.name);
      columns["run"].push_back(run);
      for (const auto& [name, rows] : groups)
        columns[name].push_back(errors.is_empty() ? arma::datum::nan
                                                  : std::sqrt(arma::accu(errors(rows))));
    }
  }
  return columns;
}

}  // namespace twofilter::app
