#include "formats/track_results.hpp"

namespace twofilter::app {

StateNames track_state_names(bool geographic, std::size_t axes, MotionKind motion) {
  using List = std::array<std::string_view, 3>;
  const List positions = geographic ? List{"lat", "lon", "alt"} : List{"x", "y", "z"};
  const List spreads = geographic ? List{"east", "north", "alt"} : positions;
  const List velocities = geographic ? List{"v_east", "v_north", "v_up"} : List{"vx", "vy", "vz"};
  StateNames names{{positions.begin(), positions.begin() + axes},
                   {spreads.begin(), spreads.begin() + axes},
                   axes};
  for (std::size_t i = 0; motion != MotionKind::random_walk && i < axes; ++i) {
    names.mean.emplace_back(velocities.at(i));
    names.spread.emplace_back(velocities.at(i));
  }
  if (axes == 3) names.vertical_status = std::string(positions[2]) + "_status";
  return names;
}

std::vector<arma::uword> TrackResults::path(std::size_t track) const {
  const SmoothedTrack& smoothed = tracks[track];
  std::vector<arma::uword> columns;
  for (arma::uword k = 0; k < smoothed.times.n_elem; ++k) {
    if (!smoothed.mean.col(k).head(std::min<std::size_t>(names.axes, 2)).has_nan())
      columns.push_back(k);
  }
  std::ranges::stable_sort(columns, {}, [&](arma::uword k) {
    return std::isnan(smoothed.times[k]) ? HUGE_VAL : smoothed.times[k];
  });
  return columns;
}

std::vector<std::string> track_header(const StateNames& names, CovarianceColumns columns) {
  std::vector<std::string> header{"track", "time"};
  std::ranges::copy(names.mean, std::back_inserter(header));
  std::ranges::copy(covariance_header(names.spread, columns), std::back_inserter(header));
  header.emplace_back("status");
  if (!names.vertical_status.empty()) header.push_back(names.vertical_status);
  return header;
}

void write_track_table(CsvWriter table, const TrackResults& results, CovarianceColumns columns) {
  for (const std::string& name : track_header(results.names, columns)) table.text(name);
  table.end_row();
  results.for_each_row([&](std::uint32_t i, arma::uword k, std::size_t row) {
    const SmoothedTrack& track = results.tracks[i];
    table.text(results.table.names[i]);
    results.on_grid ? table.text(results.table.time_format.write(track.times[k]))
                    : table.text(results.table.typed_times[row]);
    results.for_each_cell(
        i, k, columns, [&](double number) { table.number(number); },
        [&](std::string_view status) { table.text(status); });
    table.end_row();
  });
}

}  // namespace twofilter::app
