// Which row of the truth belongs to each estimate: the one of its time and track, or by matching.
#pragma once

#include <nlohmann/json.hpp>

#include "experiments/scored_states.hpp"

namespace twofilter::app {

/// One pair to a column, with the planned columns of each table.
struct RowPairs {
  arma::mat estimates;
  arma::mat truth;
  /// Of a matching: its figures, and those as sentences.
  nlohmann::ordered_json figures = nlohmann::ordered_json::object();
  std::string report{};
};

// These read both tables, and throw InputError.

/// A state that turns out to count the steps is taken out of the plan.
RowPairs pair_by_time(StateTable& estimates, StateTable& truth, ScoredStates& plan,
                      const Notes& notes);
RowPairs pair_by_matching(StateTable& estimates, StateTable& truth, const ScoredStates& plan,
                          double cutoff, const Notes& notes);

/// The columns that say when, in the estimates and in the truth. Nothing unless both have one.
std::optional<std::pair<std::size_t, std::size_t>> time_columns(const StateTable& estimates,
                                                                const StateTable& truth,
                                                                bool prefers_clock);

}  // namespace twofilter::app
