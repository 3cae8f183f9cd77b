// A libFuzzer target for every file reader: see docs/development.md. Any input may be refused with
// an InputError, but none may crash, hang or trip a sanitizer.
#include <sys/mman.h>
#include <unistd.h>

#include "io/input_error.hpp"
#include "maps/gpx_reader.hpp"
#include "model_files/model_file.hpp"
#include "model_files/motion_file.hpp"
#include "model_files/scenario_file.hpp"
#include "tables/measurement_table.hpp"

namespace {

using namespace twofilter::app;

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
  const auto use = [](FixTable table) {
    for (const double time : table.times) {
      if (!std::isnan(time))
        std::ignore = table.time_format.write(time) + table.time_format.write_iso(time);
    }
    table.take_tracks();
  };
  attempt([&](TextInput& input) { use(read_fix_table(input, {}, quiet)); });
  attempt([&](TextInput& input) { use(read_gpx(input, {}, quiet)); });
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
