#include "results/track_results.hpp"

#include <deque>
#include <map>

#include "io/strings.hpp"
#include "system/parallel.hpp"

namespace twofilter::app {
namespace {

void write_rows(CsvWriter table, const TrackResults& results,
                std::span<const TrackResults::Origin> origins, CovarianceColumns columns) {
  results.for_each_row(origins, [&](std::uint32_t i, arma::uword k, std::size_t row) {
    table.text(results.piece(i, k, row));
    results.on_grid ? table.text(results.table.time_format.write(results.tracks[i].times[k]))
                    : table.text(results.table.typed_times[row]);
    results.for_each_cell(
        i, k, columns, [&](double number) { table.number(number); },
        [&](std::string_view status) { table.text(status); });
    if (results.names.is_joined) table.text(results.table.names[i]);
    for (std::size_t j = 0; j < results.table.kept.names.size(); ++j)
      table.text(results.table.kept.at(row, j));
    table.end_row();
  });
}

}  // namespace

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

void TrackResults::for_each_stretch(
    std::size_t size, const std::function<void(std::span<const Origin>)>& visit) const {
  std::vector<Origin> origins;
  const auto add = [&](const Origin& origin) {
    origins.push_back(origin);
    if (origins.size() < size) return;
    visit(origins);
    origins.clear();
  };
  std::vector<arma::uword> next(tracks.size());
  for (std::size_t row = 0; !on_grid && row < table.rows(); ++row)
    add({table.track[row], next[table.track[row]]++, row});
  for (std::uint32_t i = 0; on_grid && i < tracks.size(); ++i) {
    for (arma::uword k = 0; k < tracks[i].times.n_elem; ++k) add({i, k, 0});
  }
  if (!origins.empty()) visit(origins);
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
  for (const std::string& mode : names.modes) header.push_back("p_" + mode);
  if (names.has_filters)
    std::ranges::copy(filter_header(names.mean, names.spread, columns), std::back_inserter(header));
  std::copy_n(attitude_names.begin(), names.attitude_cells(columns), std::back_inserter(header));
  if (names.is_joined) header.emplace_back("joined");
  return header;
}

Header with_kept(Header ours, const Header& kept) {
  std::map<std::string, std::size_t> uses;
  for (const std::string& name : ours) ++uses[to_lower(name)];
  for (std::string name : kept) {
    while (const std::size_t before = uses[to_lower(name)]++)
      name = fmt::format("input_{}{}", name, before > 1 ? std::to_string(before) : "");
    ours.push_back(std::move(name));
  }
  return ours;
}

// Finding the digits takes longer than smoothing. So blocks of rows go to the threads, one of which
// first writes out the blocks of the round before.
void write_track_table(Output& output, char separator, const TrackResults& results,
                       CovarianceColumns columns, std::size_t threads) {
  CsvWriter header(output, separator);
  for (const std::string& name :
       with_kept(track_header(results.names, columns), results.table.kept.names))
    header.text(name);
  header.end_row();

  constexpr std::size_t rows = 1024;
  constexpr std::size_t blocks = 32;
  std::deque<Output> filling(blocks);
  std::deque<Output> full(blocks);
  const auto write_full = [&] {
    for (Output& block : full) block.move_to(output);
  };
  results.for_each_stretch(blocks * rows, [&](std::span<const TrackResults::Origin> origins) {
    const std::size_t count = (origins.size() + rows - 1) / rows;
    detail::parallel_for(1 + count, threads, [&](std::size_t job, std::size_t /*worker*/) {
      if (job == 0) return write_full();
      const auto rest = origins.subspan((job - 1) * rows);
      write_rows(CsvWriter(filling[job - 1], separator), results,
                 rest.first(std::min(rows, rest.size())), columns);
    });
    std::swap(filling, full);
  });
  write_full();
}

}  // namespace twofilter::app
