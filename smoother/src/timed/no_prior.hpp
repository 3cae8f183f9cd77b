// What stands in for a prior that was not given. Each function takes what little is known of the
// start, and gives a prior about it that is wide enough not to matter, and no wider, since width
// costs digits. A timed model's own states are diffuse (see `prior_of`); tracks, streams and first
// paths need a proper prior, to be fast or to leave no state undetermined.
#pragma once

#include "timed/axes.hpp"

namespace twofilter::detail {

/// About the line through the first two fixes of the axis, which has its data. `noise` is the
/// deviation of the first. Without it, the axis becomes diffuse.
void start_from_fixes(Axis& axis, MotionKind kind, double time_constant,
                      std::optional<double> noise = {});

/// About a target at rest at `place`, for sensors whose deviations are about `unit`. What the
/// `known` prior does not leave diffuse stays as it is.
Prior prior_at_place(const Motion& motion, const Prior& known, const arma::vec3& place,
                     double unit);

/// About an estimate from the same data.
Prior prior_about(const arma::vec& mean, const arma::mat& covariance);

}  // namespace twofilter::detail
