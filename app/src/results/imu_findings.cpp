#include "results/imu_findings.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "inertial/inertial_motion.hpp"
#include "io/input_error.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::app {
namespace {

std::string unit_word(std::span<const std::pair<std::string_view, double>> units, double size) {
  const auto found = std::ranges::find_if(
      units, [&](const auto& each) { return std::abs(std::abs(size) / each.second - 1) < 1e-9; });
  return found != units.end() ? std::string(found->first)
                              : fmt::format("units of {:.6g} {}", std::abs(size), units[0].first);
}

std::string three_numbers(const arma::vec3& values) {
  return fmt::format("{:.3g}, {:.3g}, {:.3g}", values[0], values[1], values[2]);
}

}  // namespace

ImuFindings smooth_with_imu(const ImuTable& table, const TrackOptions& options,
                            ImuOptions imu_options, TrackResults& results) {
  if (results.fixes.size() != 1) {
    throw InputError(
        fmt::format("an IMU goes with one track, but there are {}; if they are one, say --id none",
                    results.fixes.size()));
  }
  if (!imu_options.rate_unit) imu_options.rate_unit = table.rate_unit;
  try {
    // An IMU measures in metres, so the heights are put in those.
    Track& fixes = results.fixes[0];
    if (fixes.positions.n_rows == 3)
      fixes.positions.row(2) *= std::exchange(results.table.columns.height_unit, 1);
    InertialTrack track = smooth_inertial(fixes, table.imu, options, imu_options);
    results.attitudes = {arma::join_cols(track.attitude, track.attitude_sd)};
    results.names.has_attitude = true;
    ImuFindings found = std::move(track.imu);
    results.tracks.push_back(std::move(static_cast<SmoothedTrack&>(track)));
    return found;
  } catch (const DataError& error) {
    if (error.field() != "imu") throw;
    throw InputError(
        fmt::format("{}: {}; see --clock-offset and --imu-time-unit", table.name, error.cause()));
  }
}

std::vector<std::string> assumptions_of(const ImuTable& table, const ImuFindings& found) {
  if (!found.why_unused.empty()) return {};
  const Header& names = table.names;
  const ImuModel& model = found.model;
  std::vector<std::string> said{
      fmt::format("force from {}, {}, {} in {}{}; rate of turn from {}, {}, {} in {}",
                  in_quotes(names[0]), in_quotes(names[1]), in_quotes(names[2]),
                  unit_word(force_units, found.force_unit),
                  found.force_unit < 0 ? ", with gravity pointing down" : "", in_quotes(names[3]),
                  in_quotes(names[4]), in_quotes(names[5]), unit_word(rate_units, found.rate_unit)),
      fmt::format("the IMU's clock is {:.3f} s ahead (deviation {:.2g}); lever arm {} m (deviation "
                  "up to {:.2g})",
                  model.clock_offset, model.clock_offset_sd, three_numbers(model.lever_arm),
                  model.lever_arm_sd),
      fmt::format("force noise {:.3g} and bias {} m/s2; rate noise {:.3g} and bias {} rad/s",
                  model.force_noise, three_numbers(model.force_bias), model.rate_noise,
                  three_numbers(model.rate_bias))};
  if (!std::isnan(found.outage)) {
    said.push_back(
        fmt::format("with fixes withheld for {:.3g} s at a time, it misses them by {:.3g} m, and "
                    "by {:.3g} m without the IMU",
                    found.outage, found.outage_error, found.outage_error_alone));
  }
  return said;
}

std::vector<std::string> warnings_of(const ImuTable& table, const ImuFindings& found) {
  constexpr double nearly_all = 0.98;
  std::vector<std::string> said;
  if (found.gaps.n_cols > 0) {
    const arma::rowvec lengths = found.gaps.row(1) - found.gaps.row(0);
    said.push_back(fmt::format(
        "{}: a gap of {:.3g} s follows this row{}; the deviations allow for what is missing",
        table.place_at(found.gaps(0, lengths.index_max())), lengths.max(),
        lengths.n_elem > 1 ? fmt::format(", the longest of {}", lengths.n_elem) : ""));
  }
  for (arma::uword i = 0; i < found.saturations.n_cols; ++i) {
    said.push_back(
        fmt::format("{}, column {}: is saturated here, and in {} rows in all; longer runs of those "
                    "count as gaps",
                    table.place_at(found.saturations(1, i)),
                    in_quotes(table.names.at(static_cast<std::size_t>(found.saturations(0, i)))),
                    found.saturations(2, i)));
  }
  if (!found.why_unused.empty()) {
    said.push_back(fmt::format("{} is not used, and the result is that of the fixes alone: {}",
                               table.name, found.why_unused));
    return said;
  }
  if (found.coverage < nearly_all) {
    said.push_back(
        fmt::format("{} covers {:.0f}% of the track's time; elsewhere the attitude is open, and "
                    "the fixes stand alone",
                    table.name, 100 * found.coverage));
  }
  if (found.is_noisy) {
    said.push_back(fmt::format(
        "{} agrees poorly with the fixes, so the attitude may be further off than it claims; it "
        "may be logged too slowly, have an axis reversed, or need --clock-offset",
        table.name));
  }
  if (found.heading_is_open)
    said.emplace_back(
        "the heading is open where the target accelerates too little to show it; yaw_sd shows "
        "where");
  return said;
}

nlohmann::ordered_json findings_json(const ImuTable& table, const ImuFindings& found) {
  nlohmann::ordered_json json{
      {"used", found.why_unused.empty()}, {"columns", table.names}, {"gaps", found.gaps.n_cols}};
  json["saturated"] = nlohmann::ordered_json::array();
  for (arma::uword i = 0; i < found.saturations.n_cols; ++i)
    json["saturated"].push_back(table.names.at(static_cast<std::size_t>(found.saturations(0, i))));
  for (const auto& [key, value] : {std::pair{"force_unit", found.force_unit},
                                   {"rate_unit", found.rate_unit},
                                   {"outage", found.outage},
                                   {"outage_error", found.outage_error},
                                   {"outage_error_alone", found.outage_error_alone}}) {
    if (!std::isnan(value)) json[key] = value;
  }
  if (!found.why_unused.empty()) {
    json["why_unused"] = found.why_unused;
    return json;
  }
  json["coverage"] = found.coverage;
  json["heading_is_open"] = found.heading_is_open;
  json["is_noisy"] = found.is_noisy;
  json["clock_offset"] = found.model.clock_offset;
  for (const auto& [key, field] : detail::imu_vectors)
    json[key] = arma::conv_to<std::vector<double>>::from(found.model.*field);
  for (const auto& [key, field] : detail::imu_sizes) json[key] = found.model.*field;
  return json;
}

}  // namespace twofilter::app
