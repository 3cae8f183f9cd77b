// The `[motion]` table of a model file, or the `[[mode]]` tables in its place.
#pragma once

#include "model_files/toml_value.hpp"
#include "twofilter/motion.hpp"

namespace twofilter::app {

struct GivenMotion {
  Motion motion;
  /// For the motion, or for each of its modes. It then has a density to start a fit from.
  std::vector<bool> lacks_noise;
};

/// From the top table of a file. Throws InputError or ModelError.
GivenMotion read_motion(const TomlValue& file);

/// That of the motion, or those of its modes.
std::vector<double> densities_of(const Motion& motion);
/// Takes one value from `next` for each of those that changes.
Motion with_densities(const Motion& motion, const std::vector<bool>& changes, const double*& next);

/// The words for each MotionKind, in the order of their values.
std::vector<std::string_view> motion_names();

}  // namespace twofilter::app
