#include "commands/fit_report.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

namespace twofilter::app {

nlohmann::ordered_json fit_summary(const Fitted& fitted, const std::vector<std::string>& names,
                                   const arma::vec& units) {
  using Json = nlohmann::ordered_json;
  Json summary{{"log_likelihood", fitted.log_likelihood},
               {"aic", fitted.aic},
               {"converged", fitted.converged},
               {"evaluations", fitted.evaluations},
               {"parameters", Json::object()}};
  for (std::size_t i = 0; i < names.size(); ++i) {
    Json& entry = summary["parameters"][names[i]] = {{"value", fitted.parameters[i] / units[i]}};
    if (fitted.status.empty()) continue;
    entry["standard_error"] = fitted.standard_errors[i] / units[i];
    entry["status"] = name(fitted.status[i]);
    const arma::vec row = fitted.covariance.col(i) / units / units[i];
    summary["covariance"].push_back(std::vector<double>(row.begin(), row.end()));
  }
  if (const InnovationTests& tests = fitted.innovations; tests.count > 0) {
    summary["innovations"] = {{"count", tests.count},
                              {"mean_square", tests.mean_square},
                              {"size_p_value", tests.size_p_value},
                              {"lags", tests.lags},
                              {"ljung_box", tests.ljung_box},
                              {"whiteness_p_value", tests.whiteness_p_value}};
  }
  if (!fitted.note.empty()) summary["note"] = fitted.note;
  return summary;
}

void say_fit(const nlohmann::ordered_json& summary, const Notes& notes) {
  for (const auto& [key, entry] : summary["parameters"].items()) {
    const std::string status = entry.value("status", "not converged");
    notes(fmt::format("fitted {} = {:.5g} {}", key, entry["value"].get<double>(),
                      status == "determined"
                          ? fmt::format("+/- {:.2g}", entry["standard_error"].get<double>())
                          : fmt::format("({})", status)));
  }
  std::string line =
      fmt::format("log-likelihood {:.3f}, AIC {:.3f}", summary["log_likelihood"].get<double>(),
                  summary["aic"].get<double>());
  if (summary.contains("innovations")) {
    const auto figure = [&](const char* key) { return summary["innovations"][key].get<double>(); };
    line += fmt::format(
        "; the innovations' mean square is {:.3g} (p = {:.2g}), and their whiteness has p = {:.2g}",
        figure("mean_square"), figure("size_p_value"), figure("whiteness_p_value"));
  }
  notes(line);
  if (summary.contains("note")) notes(summary["note"].get<std::string>());
}

}  // namespace twofilter::app
