// How a motion file meets a table of tracks.
#pragma once

#include "commands/smooth.hpp"
#include "model_files/motion_file.hpp"
#include "results/track_results.hpp"

namespace twofilter::app {

/// With what the flags say of heavy tails.
MotionFile motion_file_for(const TomlValue& source, const SmoothArguments& arguments);

/// The flags, with the model's columns where the flags name none. It refers to the file.
TableOptions table_options(TableOptions options, const MotionFile& file);

/// Tells of the rows that belong to no sensor, if the file has any `when`.
void report_unmatched(const MotionFile& file, const Unmatched& unmatched, const Notes& notes,
                      nlohmann::ordered_json& summary);

/// Reads the times of the prior and the destination, where they have one, as the table's times are
/// read.
void place_times(MotionFile& file, const TomlValue& source, TimeFormat format);

/// The states as they are written: all positions, all velocities, the rest, and then the biases in
/// the units of their sensors.
struct OutputStates {
  explicit OutputStates(const MotionFile& file);

  StateNames names;
  /// Of the means, and of the deviations, which on the Earth have east before north.
  arma::uvec order;
  arma::uvec spread_order;
  arma::vec scales;
};

}  // namespace twofilter::app
