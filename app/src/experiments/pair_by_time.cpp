#include <fmt/format.h>

#include <map>
#include <set>

#include "experiments/row_pairs.hpp"
#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

/// One spelling for each time of each track.
std::string key_of(const StateRows& rows, std::size_t k) {
  const double time = rows.times[k];
  const std::string& track = rows.track_names[rows.tracks[k]];
  if (std::isnan(time)) return fmt::format("{}\n{}", track, rows.typed_times[k]);
  return std::abs(time) > 1e8 ? fmt::format("{}\n{:.5f}", track, time)
                              : fmt::format("{}\n{:.13g}", track, time + 0.0);
}

/// No estimate of a state is exactly some truth in every row, with those all whole and distinct.
bool counts_steps(const arma::rowvec& estimates, const arma::rowvec& truth) {
  const std::set<double> known(truth.begin(), truth.end());
  return truth.is_finite() && known.size() == truth.n_elem && known.size() > 2 &&
         arma::all(truth == arma::round(truth)) && estimates.is_finite() &&
         std::ranges::all_of(estimates, [&](double value) { return known.contains(value); });
}

/// Makes the first state that counts steps the time, unless its name is a coordinate's.
std::optional<std::string> take_counter(StateRows& estimates, StateRows& truth,
                                        ScoredStates& plan) {
  for (arma::uword i = 0; plan.states.size() > 1 && plan.estimates.size() == plan.states.size() &&
                          i < plan.states.size();
       ++i) {
    const std::string name = plan.states[i];
    if (name.find_first_not_of("xyzva") == std::string::npos ||
        !counts_steps(estimates.values.row(i), truth.values.row(i)))
      continue;
    for (StateRows* rows : {&estimates, &truth}) {
      rows->times = arma::conv_to<std::vector<double>>::from(rows->values.row(i));
      rows->values.shed_row(i);
    }
    plan.states.erase(plan.states.begin() + static_cast<std::ptrdiff_t>(i));
    plan.estimates.pop_back();
    return name;
  }
  return {};
}

}  // namespace

std::optional<std::pair<std::size_t, std::size_t>> time_columns(const StateTable& estimates,
                                                                const StateTable& truth,
                                                                bool prefers_clock) {
  const auto in_both = [&](std::span<const std::string_view> own,
                           std::span<const std::string_view> real) {
    const auto first = estimates.find(own);
    const auto second = truth.find(real);
    return first && second ? std::optional(std::pair{*first, *second}) : std::nullopt;
  };
  const auto clocks = in_both(clock_names, clock_names);
  const auto steps = in_both(std::span(counter_names).first(1), std::span(counter_names).first(1));
  for (const auto& found :
       {prefers_clock ? clocks : steps, clocks, in_both(counter_names, counter_names),
        in_both(clock_names, counter_names), in_both(counter_names, clock_names)}) {
    if (found) return found;
  }
  return {};
}

RowPairs pair_by_time(StateTable& estimates, StateTable& truth, ScoredStates& plan,
                      const Notes& notes) {
  const auto when = time_columns(estimates, truth, false);
  const bool by_track = when && truth.track() && estimates.track();
  const auto read = [&](StateTable& table, const std::vector<std::size_t>& columns, bool is_truth) {
    std::optional<std::size_t> time;
    if (when) time = is_truth ? when->second : when->first;
    return table.read(columns, time, by_track ? table.track() : std::nullopt);
  };
  StateRows real = read(truth, plan.truth, true);
  StateRows own = read(estimates, plan.estimates, false);
  if (!when) {
    const std::optional<std::string> counter = take_counter(own, real, plan);
    if (!counter && own.lines.size() != real.lines.size())
      throw InputError(
          "the two files differ in length, and have no step or time to match their rows by");
    notes(
        counter
            ? fmt::format("rows are paired by {}, which counts the steps", in_quotes(*counter))
            : "rows are paired by their order, since the two files have no step or time in common");
  }

  std::map<std::string, arma::uword> known;
  for (arma::uword k = 0; k < real.lines.size(); ++k) {
    const arma::uword first = known.emplace(key_of(real, k), k).first->second;
    if (real.values.col(k).has_nan() || arma::all(real.values.col(k) == real.values.col(first)))
      continue;
    throw InputError(at_line(truth.name(), real.lines[k]) +
                     ": gives a second truth for one time; --match takes several targets");
  }
  std::vector<arma::uword> own_rows;
  std::vector<arma::uword> true_rows;
  for (arma::uword k = 0; k < own.lines.size(); ++k) {
    const auto match = known.find(key_of(own, k));
    if (match == known.end()) {
      throw InputError(
          at_line(estimates.name(), own.lines[k]) +
          ": the truth has no such row; --match interpolates it, and allows for false tracks");
    }
    if (own.values.col(k).has_nan() || real.values.col(match->second).has_nan()) continue;
    own_rows.push_back(k);
    true_rows.push_back(match->second);
  }
  if (own_rows.empty())
    throw InputError("every row has an empty cell, so there is nothing to score");
  if (own_rows.size() < std::max(known.size(), own.lines.size())) {
    notes(
        fmt::format("{} rows are scored, of {} estimates and {} truths; the rest are absent or "
                    "have empty cells",
                    own_rows.size(), own.lines.size(), known.size()));
  }
  return {own.values.cols(arma::uvec(own_rows)), real.values.cols(arma::uvec(true_rows))};
}

}  // namespace twofilter::app
