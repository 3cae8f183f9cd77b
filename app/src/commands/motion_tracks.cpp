#include "commands/motion_tracks.hpp"

#include <nlohmann/json.hpp>

#include "io/input_error.hpp"
#include "sensors/sensing.hpp"

namespace twofilter::app {

MotionFile motion_file_for(const TomlValue& source, const SmoothArguments& arguments) {
  MotionFile file = read_motion_file(source);
  for (Sensor& sensor : file.model.sensors)
    sensor.robust = (sensor.robust || arguments.robust) && arguments.tracks.robust;
  return file;
}

TableOptions table_options(TableOptions options, const MotionFile& file) {
  options.columns.measurements = file.all_columns;
  if (options.columns.time.empty() && !file.time.empty()) options.columns.time = {file.time};
  if (options.columns.id.empty()) options.columns.id = file.id;
  options.columns.sources = file.sources;
  if (file.has_facts() || file.is_geographic())
    options.check_row = [&file](std::span<const double> cells) { file.check_row(cells); };
  return options;
}

void report_unmatched(const MotionFile& file, const Unmatched& unmatched, const Notes& notes,
                      nlohmann::ordered_json& summary) {
  if (!file.sources.empty()) summary["unmatched"] = unmatched.count;
  if (unmatched.count > 0) notes(unmatched.note());
}

void place_times(MotionFile& file, const TomlValue& source, TimeFormat format) {
  const auto read = [&](const char* table, const std::string& typed) {
    format.start_again();
    try {
      return format.read(typed);
    } catch (const InputError& error) {
      source[table]["time"].fail(std::string("must be written as the table's times are: ") +
                                 error.what());
    }
  };
  if (!file.prior_time.empty()) file.model.prior_time = read("prior", file.prior_time);
  if (file.destination && !file.destination_time.empty())
    file.destination->time = read("destination", file.destination_time);
}

OutputStates::OutputStates(const MotionFile& file) {
  const Motion& motion = file.model.motion;
  const detail::Sensing sensing(file.model);
  order = arma::regspace<arma::uvec>(0, sensing.states() - 1);
  scales.ones(order.n_elem);
  for (arma::uword i = 0; i < motion.axes() * motion.states_per_axis(); ++i)
    order[i] = i % motion.axes() * motion.states_per_axis() + i / motion.axes();
  spread_order = order;
  for (arma::uword i = 0; file.is_geographic() && i < motion.states_per_axis(); ++i) {
    spread_order.swap_rows(i * motion.axes(), i * motion.axes() + 1);
    if (i > 0) order.swap_rows(i * motion.axes(), i * motion.axes() + 1);
  }
  for (arma::uword i = 0; i < motion.states(); ++i)
    names.mean.push_back(file.state_names[order[i]]);
  for (std::size_t i = 0; i < file.columns.size(); ++i) {
    if (!sensing.components()[i].bias) continue;
    scales[names.mean.size()] = 1 / file.scales[i];
    names.mean.push_back(file.label(i) + "_bias");
  }
  names.spread = names.mean;
  if (file.is_geographic()) std::ranges::copy(std::array{"east", "north"}, names.spread.begin());
  for (const Mode& mode : motion.modes()) names.modes.push_back(mode.name);
  names.axes = motion.axes();
  names.biases = sensing.biases().size();
}

}  // namespace twofilter::app
