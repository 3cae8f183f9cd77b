#include "results/findings.hpp"

#include <fmt/format.h>

#include <map>
#include <nlohmann/json.hpp>

#include "io/input_error.hpp"

namespace twofilter::app {
namespace {

std::string speed_unit_name(double unit) {
  using Unit = std::pair<double, std::string_view>;
  for (const auto& [size, name] :
       {Unit{1, "m/s"}, Unit{0.5144, "knots"}, Unit{0.2778, "km/h"}, Unit{0.447, "mph"}}) {
    if (std::abs(unit / size - 1) < 1e-3) return std::string(name);
  }
  return fmt::format("units of {:.3g} m/s", unit);
}

std::string of_tracks(std::size_t some, const TrackResults& results) {
  return some == results.tracks.size()
             ? ""
             : fmt::format(" in {} of {} tracks", some, results.tracks.size());
}

std::size_t count_of(const TrackResults& results, Stated Findings::*which, Stated verdict) {
  return std::ranges::count_if(
      results.tracks, [&](const SmoothedTrack& each) { return each.findings.*which == verdict; });
}

std::size_t count_with(const TrackResults& results, bool Findings::*which) {
  return std::ranges::count_if(results.tracks,
                               [&](const SmoothedTrack& each) { return each.findings.*which; });
}

}  // namespace

std::vector<std::string> assumptions_of(const TrackResults& results) {
  const TrackColumns& columns = results.table.columns;
  std::map<SlowErrorSource, std::vector<double>> slow_errors;
  std::map<double, std::size_t> units;
  for (const SmoothedTrack& track : results.tracks) {
    const Findings& found = track.findings;
    if (found.slow_error > 0) slow_errors[found.slow_error_source].push_back(found.slow_error);
    if (found.speeds == Stated::used) ++units[found.speed_unit];
  }
  std::vector<std::string> said;
  if (const std::size_t count = count_of(results, &Findings::accuracy, Stated::used))
    said.push_back(fmt::format("accuracy from {}{}", stated_names(columns.stated, true),
                               of_tracks(count, results)));
  for (const auto& [unit, count] : units) {
    said.push_back(fmt::format("velocity from {}, in {}{}", stated_names(columns.stated, false),
                               speed_unit_name(unit), of_tracks(count, results)));
  }
  for (const auto& [source, values] : slow_errors) {
    const std::array<std::string, 5> reasons{
        "", "as given", "as the residuals show", "from the stated accuracy",
        fmt::format("from the usual {} m and what the residuals show", usual_slow_error)};
    said.push_back(fmt::format(
        "the deviations include a slow error of {:.3g}{}{}, {}; see --slow-error",
        arma::median(arma::vec(values)), columns.geographic ? " m" : "",
        of_tracks(values.size(), results), reasons.at(static_cast<std::size_t>(source))));
  }
  if (slow_errors.empty())
    said.emplace_back("the deviations include no slow error; see --slow-error");
  if (const std::size_t count = count_with(results, &Findings::left_alone)) {
    said.push_back(
        fmt::format("the fixes cannot tell their noise from the motion{}, so they are left as they "
                    "are, and that noise is assumed; see --measurement-noise",
                    of_tracks(count, results)));
  }
  if (const std::size_t count = count_with(results, &Findings::ascent_may_be_drift)) {
    said.push_back(
        fmt::format("most of the ascent{} is in small climbs, which cannot be told from the drift "
                    "of a receiver's height",
                    of_tracks(count, results)));
  }
  return said;
}

std::vector<std::string> warnings_of(const TrackResults& results,
                                     const std::function<std::string(std::size_t)>& names) {
  constexpr std::size_t most_named = 5;
  std::vector<std::string> said;
  for (const auto which : {&Findings::accuracy, &Findings::speeds}) {
    if (const std::size_t count = count_of(results, which, Stated::set_aside)) {
      said.push_back(fmt::format(
          "set aside{}, since it does not agree with the positions: {}", of_tracks(count, results),
          stated_names(results.table.columns.stated, which == &Findings::accuracy)));
    }
  }
  if (const std::size_t count = count_with(results, &Findings::error_is_hidden)) {
    said.push_back(fmt::format(
        "the true error of the fixes cannot be seen{}: they show more motion than noise, as when "
        "they were filtered before. The deviations may be far too small; give --slow-error",
        of_tracks(count, results)));
  }
  std::size_t excursions = 0;
  for (const SmoothedTrack& track : results.tracks) excursions += track.findings.lone_excursions;
  if (excursions > 0) {
    said.push_back(fmt::format(
        "single fixes that lie far from their neighbours, but are kept since the target can have "
        "been there: {}. If it cannot, a low --process-noise sets them aside",
        excursions));
  }
  std::size_t doubts = 0;
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const std::string& doubt = results.tracks[i].findings.doubt;
    if (!doubt.empty() && ++doubts <= most_named)
      said.push_back(
          fmt::format("the fit of track {} makes no sense: {}", in_quotes(names(i)), doubt));
  }
  if (doubts > most_named)
    said.push_back(fmt::format("nor does that of {} more tracks", doubts - most_named));
  return said;
}

nlohmann::ordered_json findings_json(const Findings& findings) {
  nlohmann::ordered_json json{{"slow_error", findings.slow_error},
                              {"slow_error_from", name(findings.slow_error_source)}};
  for (const auto& [key, value] : {std::pair{"length", findings.travel.length},
                                   {"moving_time", findings.travel.moving_time},
                                   {"ascent", findings.travel.ascent},
                                   {"speed_unit", findings.speed_unit}}) {
    if (!std::isnan(value)) json[key] = value;
  }
  json["breaks"] = findings.breaks.n_cols;
  if (!findings.doubt.empty()) json["doubt"] = findings.doubt;
  for (const auto& [key, holds] : {std::pair{"left_alone", findings.left_alone},
                                   {"error_is_hidden", findings.error_is_hidden},
                                   {"ascent_may_be_drift", findings.ascent_may_be_drift}}) {
    if (holds) json[key] = true;
  }
  if (findings.lone_excursions > 0) json["lone_excursions"] = findings.lone_excursions;
  return json;
}

}  // namespace twofilter::app
