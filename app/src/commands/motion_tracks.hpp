// How a motion file meets a table of tracks.
#pragma once

#include "model_files/motion_file.hpp"
#include "tables/track_results.hpp"

namespace twofilter::app {

/// The flags, with the model's columns where the flags name none.
inline TableOptions table_options(TableOptions options, const MotionFile& file) {
  options.columns.measurements = file.columns;
  if (options.columns.time.empty() && !file.time.empty()) options.columns.time = {file.time};
  if (options.columns.id.empty()) options.columns.id = file.id;
  return options;
}

/// The states in the order of the output: all positions, all velocities, then the rest.
inline arma::uvec output_order(const Motion& motion) {
  arma::uvec order = arma::regspace<arma::uvec>(0, motion.states() - 1);
  for (arma::uword i = 0; i < motion.axes() * motion.states_per_axis(); ++i) {
    order[i] = i % motion.axes() * motion.states_per_axis() + i / motion.axes();
  }
  return order;
}

inline StateNames motion_state_names(const Motion& motion) {
  const std::vector<std::string> all = motion.state_names();
  std::vector<std::string> names;
  for (const arma::uword i : output_order(motion)) names.push_back(all[i]);
  return {names, names, motion.axes()};
}

}  // namespace twofilter::app
