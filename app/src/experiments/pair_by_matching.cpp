#include <fmt/format.h>

#include <GeographicLib/Geocentric.hpp>
#include <map>
#include <set>

#include "experiments/row_pairs.hpp"
#include "io/input_error.hpp"
#include "io/strings.hpp"
#include "matching.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::app {
namespace {

arma::uvec position_rows(const ScoredStates& plan) {
  if (plan.geographic) return {0, 1};
  std::vector<arma::uword> rows;
  for (arma::uword i = 0; i < plan.states.size(); ++i) {
    constexpr std::array<std::string_view, 6> names{"x", "y", "z", "east", "north", "position"};
    if (std::ranges::count(names, to_lower(plan.states[i])) > 0) rows.push_back(i);
  }
  if (rows.empty())
    throw InputError("--match needs positions in both files: x, y and z, or lat and lon");
  return rows;
}

/// The rows of a table that have a position.
struct PlacedRows {
  PlacedRows(StateTable& table, const std::vector<std::size_t>& columns, std::size_t time,
             const ScoredStates& plan, const Notes& notes)
      : all(table.read(columns, time, table.track())) {
    const arma::mat places = all.values.rows(position_rows(plan));
    std::vector<arma::uword> kept;
    for (arma::uword k = 0; k < places.n_cols; ++k) {
      if (places.col(k).has_nan()) continue;
      if (std::isnan(all.times[k]))
        throw InputError(at_line(table.name(), all.lines[k]) +
                         ": --match needs a time, as a number or in ISO 8601");
      if (plan.geographic && std::abs(places(0, k)) > 90)
        throw InputError(at_line(table.name(), all.lines[k]) +
                         ": has a latitude beyond 90 degrees");
      kept.push_back(k);
      seen.times.push_back(all.times[k]);
      seen.tracks.push_back(all.tracks[k]);
    }
    if (kept.size() < places.n_cols)
      notes(fmt::format("{}: rows with no position, which are left out: {}", table.name(),
                        places.n_cols - kept.size()));
    rows = kept;
    values = all.values.cols(rows);
    seen.places = plan.geographic ? arma::mat(3, rows.n_elem) : arma::mat(places.cols(rows));
    for (arma::uword k = 0; plan.geographic && k < rows.n_elem; ++k) {
      GeographicLib::Geocentric::WGS84().Forward(values(0, k), values(1, k), 0, seen.places(0, k),
                                                 seen.places(1, k), seen.places(2, k));
    }
  }

  StateRows all;
  arma::uvec rows;
  arma::mat values;
  detail::Sightings seen;
};

void check_one_truth(const PlacedRows& truth, const std::string& name) {
  if (truth.rows.is_empty()) throw InputError(name + ": has no position to match");
  std::map<std::pair<arma::uword, double>, arma::uword> known;
  for (arma::uword k = 0; k < truth.rows.n_elem; ++k) {
    const arma::uword first =
        known.try_emplace({truth.seen.tracks[k], truth.seen.times[k]}, k).first->second;
    if (arma::all(truth.seen.places.col(k) == truth.seen.places.col(first))) continue;
    throw InputError(at_line(name, truth.all.lines[truth.rows[k]]) +
                     ": gives a second truth for one time; name the targets in a column \"id\"");
  }
}

/// Each track with the target that it matches most often, and the targets that none matches.
void add_assignments(const detail::Matching& matching, const PlacedRows& own,
                     const PlacedRows& real, nlohmann::ordered_json& to) {
  std::map<arma::uword, std::map<arma::uword, std::size_t>> counts;
  std::set<arma::uword> missed(real.seen.tracks.begin(), real.seen.tracks.end());
  for (arma::uword k = 0; k < matching.truths.size(); ++k) {
    std::map<arma::uword, std::size_t>& of_track = counts[own.seen.tracks[k]];
    if (const auto& truth = matching.truths[k]) {
      ++of_track[real.seen.tracks[truth->before]];
      missed.erase(real.seen.tracks[truth->before]);
    }
  }
  to["false_tracks"] = to["missed_targets"] = to["assignments"] = nlohmann::ordered_json::array();
  for (const auto& [track, targets] : counts) {
    const std::string& name = own.all.track_names[track];
    if (targets.empty()) {
      to["false_tracks"].push_back(name);
      continue;
    }
    const auto& [target, count] =
        *std::ranges::max_element(targets, {}, [](const auto& each) { return each.second; });
    to["assignments"].push_back(
        {{"track", name}, {"target", real.all.track_names[target]}, {"matched", count}});
  }
  for (const arma::uword target : missed)
    to["missed_targets"].push_back(real.all.track_names[target]);
}

void add_gospa(const detail::Matching& matching, double cutoff, RowPairs& to) {
  detail::Scan sum;
  double roots = 0;
  nlohmann::ordered_json by_scan;
  for (const detail::Scan& scan : matching.scans) {
    sum = {0, sum.squares + scan.squares, sum.matched + scan.matched, sum.missed + scan.missed,
           sum.false_ones + scan.false_ones};
    roots += std::sqrt(scan.squared_gospa(cutoff));
    by_scan["time"].push_back(scan.time);
    by_scan["gospa"].push_back(std::sqrt(scan.squared_gospa(cutoff)));
    by_scan["missed"].push_back(scan.missed);
    by_scan["false"].push_back(scan.false_ones);
  }
  const auto scans = static_cast<double>(matching.scans.size());
  const auto part = [&](const detail::Scan& some) {
    return std::sqrt(some.squared_gospa(cutoff) / scans);
  };
  const std::array parts{part({.squares = sum.squares}), part({.missed = sum.missed}),
                         part({.false_ones = sum.false_ones})};
  to.figures = {
      {"match", cutoff},         {"scans", matching.scans.size()}, {"matched", sum.matched},
      {"missed", sum.missed},    {"false", sum.false_ones},        {"switches", matching.switches},
      {"gospa", part(sum)},      {"gospa_localisation", parts[0]}, {"gospa_missed", parts[1]},
      {"gospa_false", parts[2]}, {"mean_gospa", roots / scans},    {"by_scan", std::move(by_scan)}};
  to.report = fmt::format(
      "\nIn {} scans: {} matched, {} missed, {} false; switches of track: {}\n"
      "GOSPA: {:.4g} (localisation {:.4g}, missed {:.4g}, false {:.4g}; all RMS over the scans)\n",
      matching.scans.size(), sum.matched, sum.missed, sum.false_ones, matching.switches, part(sum),
      parts[0], parts[1], parts[2]);
}

}  // namespace

RowPairs pair_by_matching(StateTable& estimates, StateTable& truth, const ScoredStates& plan,
                          double cutoff, const Notes& notes) {
  const auto when = time_columns(estimates, truth, true);
  if (!when) throw InputError(R"(--match needs a column "time", or "frame", in both files)");
  const PlacedRows real(truth, plan.truth, when->second, plan, notes);
  const PlacedRows own(estimates, plan.estimates, when->first, plan, notes);
  check_one_truth(real, truth.name());
  detail::Matching matching;
  try {
    matching = detail::match_tracks(own.seen, estimates.track().has_value(), real.seen, cutoff);
  } catch (const Error& error) {
    throw InputError(fmt::format("{}: {}", estimates.name(), error.what()));
  }
  std::vector<arma::uword> matched;
  std::vector<double> truths;
  std::size_t incomplete = 0;
  for (arma::uword k = 0; k < matching.truths.size(); ++k) {
    const std::optional<detail::Between>& at = matching.truths[k];
    if (!at) continue;
    arma::vec change = real.values.col(at->after) - real.values.col(at->before);
    if (plan.geographic) change[1] = std::remainder(change[1], 360);
    const arma::vec state = real.values.col(at->before) + at->share * change;
    if (state.has_nan() || own.values.col(k).has_nan()) {
      ++incomplete;
      continue;
    }
    matched.push_back(k);
    truths.insert(truths.end(), state.begin(), state.end());
  }
  if (incomplete > 0)
    notes(fmt::format("matches with an empty cell, which count for GOSPA alone: {}", incomplete));
  if (matched.empty() && incomplete == 0)
    notes(
        "no estimate lies within --match of a target; the two files may differ in their clocks or "
        "units");
  RowPairs pairs{own.values.cols(arma::uvec(matched)),
                 arma::mat(truths.data(), real.values.n_rows, matched.size())};
  add_gospa(matching, cutoff, pairs);
  add_assignments(matching, own, real, pairs.figures);
  pairs.report +=
      fmt::format("Tracks that never match: {}. Targets that none matches: {}.\n",
                  pairs.figures["false_tracks"].size(), pairs.figures["missed_targets"].size());
  return pairs;
}

}  // namespace twofilter::app
