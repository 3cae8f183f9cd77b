// Ranges from places in or near one plane, line or point fit a path and its images alike. This
// takes the best path so far, and gives those images as further starts.
#pragma once

#include "timed/geometry.hpp"

namespace twofilter::detail {

/// A path that comes near the mirror may change sides there, so it is also reflected in part, and
/// put wholly on each side.
std::vector<arma::mat> mirror_images(const TimedProblem& problem, const Geometry& geometry,
                                     const Estimates& estimates);

}  // namespace twofilter::detail
