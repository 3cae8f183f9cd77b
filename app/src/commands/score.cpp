#include "commands/score.hpp"

#include <fmt/format.h>

#include "experiments/row_pairs.hpp"
#include "io/input_error.hpp"
#include "io/outputs.hpp"
#include "results/metrics_report.hpp"

namespace twofilter::app {

void run_score(const ScoreArguments& arguments, const Notes& notes) {
  Outputs outputs({arguments.estimates, arguments.truth});
  Output& output = outputs.open(arguments.output);
  Output* summary = outputs.open_if_named(arguments.summary);
  StateTable truth(arguments.truth, arguments.encoding, arguments.decimal, notes);
  StateTable estimates(arguments.estimates, arguments.encoding, arguments.decimal, notes);
  ScoredStates plan(estimates, truth);
  const RowPairs pairs = arguments.match
                             ? pair_by_matching(estimates, truth, plan, *arguments.match, notes)
                             : pair_by_time(estimates, truth, plan, notes);
  if (plan.entries.empty() && plan.estimates.size() > plan.states.size())
    notes(
        "with deviations alone, NEES and coverage ignore correlations; --covariance full keeps "
        "them");

  Metrics metrics = pairs.truth.is_empty() ? Metrics() : plan.score(pairs.estimates, pairs.truth);
  metrics.name = "estimates";
  output.put(metrics_table(metrics, plan.states));
  for (std::size_t i = 0; const double rmse : metrics.rmse_by_state()) {
    output.put(fmt::format("{}RMS error of {}: {:.4g}\n", i == 0 ? "\n" : "",
                           in_quotes(plan.states[i]), rmse));
    ++i;
  }
  output.put(pairs.report);
  if (summary != nullptr) {
    nlohmann::ordered_json figures = metrics_json(metrics, plan.states);
    figures.update(pairs.figures);
    summary->put(figures.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
  }
  outputs.commit();
}

}  // namespace twofilter::app
