// The Rauch-Tung-Striebel smoother as a careful user would write it from a textbook: covariance
// form, Cholesky solves, predictions kept for the way back, and storage allocated beforehand.
#pragma once

#include <functional>

#include "workload.hpp"

namespace twofilter::bench {

/// Smooths tracks of the same size as the one that it was made for.
using Baseline = std::function<void(const Track&, Answer&)>;

Baseline armadillo_rts(const Track& like);

/// Fixed sizes, built with -O3 -march=native. Has 4 states and 2 components, or 6 and 3.
Baseline eigen_rts(const Track& like);

}  // namespace twofilter::bench
