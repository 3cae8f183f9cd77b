// `twofilter smooth` with no model.
#include <nlohmann/json.hpp>

#include "commands/imu_input.hpp"
#include "commands/track_output.hpp"
#include "io/input_error.hpp"
#include "io/progress.hpp"
#include "maps/track_file.hpp"
#include "results/findings.hpp"
#include "results/imu_findings.hpp"

namespace twofilter::app {
namespace {

void check_tracks(const SmoothRun& run, const TrackResults& results) {
  std::vector<std::size_t> still;
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    if (!results.tracks[i].times_advance) still.push_back(i);
    try {
      if (results.tracks[i].error) std::rethrow_exception(results.tracks[i].error);
    } catch (const Error& error) {
      throw InputError(fmt::format("{}: track {}: {}", run.input.name(),
                                   in_quotes(results.table.names[i]), error.what()));
    }
  }
  if (still.empty()) return;
  run.notes(fmt::format(
      "the times do not advance in track {}{}, so those rows come out unchanged, with no speeds",
      in_quotes(results.table.names[still[0]]),
      still.size() > 1 ? fmt::format(" and {} more", still.size() - 1) : ""));
}

/// The median over the tracks at the top, and each track's own below.
void add_noise(const SmoothRun& run, const TrackResults& results, nlohmann::ordered_json& summary) {
  summary["motion"] = name(run.arguments.tracks.motion);
  std::string said;
  for (const auto& [key, field] : noise_fields) {
    std::vector<double> values;
    for (const SmoothedTrack& track : results.tracks) {
      if (!std::isnan(track.noise.*field)) values.push_back(track.noise.*field);
    }
    if (values.empty()) continue;
    const double median = arma::median(arma::vec(values));
    summary[key] = median;
    said += fmt::format("{}{} {:.3g}", said.empty() ? "" : ", ", key, median);
  }
  std::ranges::replace(said, '_', ' ');
  if (!said.empty())
    run.notes(
        fmt::format("{}{}", said, results.tracks.size() > 1 ? " (medians over the tracks)" : ""));
  for (const std::string& each : assumptions_of(results)) run.notes(each);
  for (const std::string& each :
       warnings_of(results, [&](std::size_t i) { return results.table.names[i]; }))
    run.notes(each);
  if (run.arguments.summary.empty()) return;
  for (std::size_t i = 0; i < results.tracks.size(); ++i) {
    const SmoothedTrack& track = results.tracks[i];
    nlohmann::ordered_json own{{"track", results.table.names[i]},
                               {"rows", track.status.size()},
                               {"outliers", std::ranges::count(track.status, FixStatus::outlier)}};
    for (const auto& [key, field] : noise_fields) {
      if (!std::isnan(track.noise.*field)) own[key] = track.noise.*field;
    }
    own.update(findings_json(track.findings));
    summary["tracks"].push_back(std::move(own));
  }
}

}  // namespace

nlohmann::ordered_json smooth_without_model(const SmoothRun& run) {
  const SmoothArguments& arguments = run.arguments;
  TrackFile file = open_track_file(run.input, arguments.table);
  TrackResults results{
      while_reading(run, [&] { return read_fix_table(*file.rows, file.options, run.notes); }),
      {},
      {},
      {},
      arguments.tracks.every.has_value()};
  file.rows.reset();

  const TrackColumns& columns = results.table.columns;
  check_output_format(arguments, columns.geographic, !file.gpx.empty());
  check_dates(run, results.table);
  results.names = track_state_names(columns.geographic, columns.axes, arguments.tracks.motion);
  results.names.is_joined = arguments.join.has_value();
  results.names.has_filters = arguments.tracks.filters;
  std::optional<ImuInput> imu;
  if (!arguments.imu.empty()) imu.emplace(run, results.table.time_format);
  ImuFindings found;
  try {
    Progress progress("smoothing");
    TrackOptions options = arguments.tracks;
    options.geographic = columns.geographic;
    options.covariance = arguments.covariance == CovarianceColumns::full;
    options.method = arguments.method;
    options.tolerance = arguments.tolerance.value_or(options.tolerance);
    options.progress = std::ref(progress);
    if (arguments.join)
      results.table.join(
          find_joins(FixTable(results.table).take_tracks(), *arguments.join, options));
    results.fixes = results.table.take_tracks();
    if (imu) {
      found = smooth_with_imu(imu->table(), options, arguments.imu_options, results);
    } else {
      results.tracks = smooth_tracks(results.fixes, options);
    }
  } catch (const Error& error) {
    throw InputError(fmt::format("{}: {}", run.input.name(), error.what()));
  }
  check_tracks(run, results);
  nlohmann::ordered_json summary = write_tracks(run, results, file.gpx);
  add_noise(run, results, summary);
  if (!imu) return summary;
  std::ranges::for_each(assumptions_of(imu->table(), found), run.notes);
  std::ranges::for_each(warnings_of(imu->table(), found), run.notes);
  summary["imu"] = findings_json(imu->table(), found);
  if (found.why_unused.empty()) summary["motion"] = name(MotionKind::inertial);
  return summary;
}

}  // namespace twofilter::app
