// The Rauch-Tung-Striebel smoother as a careful user would write it from a textbook: covariance
// form, Cholesky solves, predictions kept for the way back, and storage allocated beforehand.
#pragma once

#include <functional>
#include <span>

#include "workload.hpp"

namespace twofilter::bench {

/// Smooths tracks of the same size as the one that it was made for.
using Baseline = std::function<void(const Track&, Answer&)>;

Baseline armadillo_rts(const Track& like);

/// Fixed sizes, built with -O3 -march=native. Has the sizes that the benchmarks use.
/// `from_times` is for constant velocity, and leaves the track's matrices unused.
Baseline eigen_rts(const Track& like, bool from_times);

/// For constant velocity in two axes, in scalars, and built like Eigen's.
Baseline scalar_by_axis(const Track& like);

/// Only the way back, over a track of 2-D constant velocity.
std::function<void()> eigen_backward_pass(const Track& track);

/// Seconds per track in statsmodels' KalmanSmoother, whose answer to the last track is kept.
double statsmodels_seconds(std::span<const Track> tracks, Answer& answer);

}  // namespace twofilter::bench
