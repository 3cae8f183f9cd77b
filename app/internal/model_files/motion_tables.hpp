// The `[motion]` table of a model file, or the `[[mode]]` tables in its place.
#pragma once

#include "model_files/toml_value.hpp"
#include "twofilter/motion.hpp"

namespace twofilter::app {

struct GivenMotion {
  Motion motion;
  /// For the motion, or for each of its modes. It then has a density to start a fit from.
  std::vector<bool> lacks_noise;
  /// For each mode, likewise.
  std::vector<bool> lacks_stay{};
  /// Empty, unless `axes` is a list of them.
  std::vector<std::string> axis_names{};
};

/// From the top table of a file. Throws InputError or ModelError.
GivenMotion read_motion(const TomlValue& file);

/// The words for each MotionKind, in the order of their values.
std::vector<std::string_view> motion_names();

}  // namespace twofilter::app
