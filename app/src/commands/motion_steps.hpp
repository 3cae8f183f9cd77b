// The rows of one track as the steps of a model: in order of time, and with any grid between them.
#pragma once

#include <optional>
#include <vector>

#include "model_files/motion_file.hpp"
#include "twofilter/batch.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::app {

struct StepIndex {
  /// For each row, and for each time of the grid, its step. A row with no time has none.
  std::vector<std::optional<arma::uword>> of_row;
  std::vector<std::optional<arma::uword>> of_grid;
  std::vector<FixStatus> status;
};

/// Throws InputError if the grid is too fine.
std::pair<TimedMeasurements, StepIndex> steps_of(const Track& track, const MotionFile& file,
                                                 std::optional<double> every);

}  // namespace twofilter::app
