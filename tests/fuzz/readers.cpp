// A libFuzzer target for every file reader: see docs/development.md. Any input may be refused with
// an InputError, but none may crash, hang or trip a sanitizer.
#include <sys/mman.h>
#include <unistd.h>

#include "fixes/imu_table.hpp"
#include "io/input_error.hpp"
#include "maps/track_file.hpp"
#include "maps/writers.hpp"
#include "model_files/model_file.hpp"
#include "model_files/motion_file.hpp"
#include "model_files/scenario_file.hpp"
#include "tables/csv_reader.hpp"
#include "tables/measurement_table.hpp"

namespace {

using namespace twofilter::app;

/// The writers see the same names, times and XML as they would after smoothing.
void write_unsmoothed(FixTable table, const std::string& gpx) {
  TrackResults results{std::move(table), {}, {}, {}};
  results.fixes = results.table.take_tracks();
  const TrackColumns& columns = results.table.columns;
  if (!columns.geographic) return;
  results.names = track_state_names(true, columns.axes, twofilter::MotionKind::random_walk);
  for (const twofilter::Track& track : results.fixes) {
    results.tracks.push_back(
        {.times = track.times,
         .mean = track.positions,
         .sd = track.positions,
         .status = std::vector(track.times.n_elem, twofilter::FixStatus::used)});
  }
  Output nowhere;
  write_geojson(nowhere, results);
  gpx.empty() ? write_gpx(nowhere, results) : rewrite_gpx(nowhere, gpx, results);
}

void read_every_way(const std::string& path) {
  const Notes quiet = [](const std::string& /*note*/) {};
  const auto attempt = [&](auto read) {
    try {
      TextInput input(path, "", quiet);
      read(input);
    } catch (const InputError&) {
    } catch (const UsageError&) {
    }
  };
  TableOptions in_zone;
  in_zone.time.zone = "Europe/Berlin";
  in_zone.columns.keep.emplace();
  TableOptions by_pattern;
  by_pattern.time.pattern = "%y%m%d %H%M%S";
  for (const TableOptions& options : {TableOptions(), in_zone, by_pattern}) {
    attempt([&](TextInput& input) {
      const TrackFile file = open_track_file(input, options);
      write_unsmoothed(read_fix_table(*file.rows, file.options, quiet), file.gpx);
    });
  }
  attempt([&](TextInput& input) {
    CsvReader rows(
        input, [](const Header& header) { return imu_header_score(header, {}); }, true);
    read_imu_table(rows, {}, {}, {}, quiet);
  });
  attempt([&](TextInput& input) { read_measurements(input, {"x", "y"}, DecimalMark::detect); });
  attempt([&](TextInput& input) {
    const TomlValue file = TomlValue::read(input);
    if (file.find("scenario")) return void(read_scenario(file));
    file.find("motion") ? void(read_motion_file(file)) : void(read_model(file));
  });
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const int file = memfd_create("input", 0);
  if (ftruncate(file, 0) != 0 || pwrite(file, data, size, 0) < 0) return 0;
  read_every_way("/proc/self/fd/" + std::to_string(file));
  return 0;
}
