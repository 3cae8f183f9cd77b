// The nonlinear motions that the literature compares its smoothers on. docs/files.md has their
// laws.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "twofilter/motion.hpp"

namespace twofilter::detail {

inline constexpr std::array<std::string_view, 2> motion_function_names{"pendulum", "re-entry"};

/// Nothing for any other name. `density` is that of a white acceleration. Throws ModelError.
std::optional<Motion> named_motion(std::string_view name, std::size_t axes, double density);

}  // namespace twofilter::detail
