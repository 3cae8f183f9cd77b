// Runs single axes of the built-in motions through the kernels, straight from times and values.
// Axes of any tracks, of any lengths, share the SIMD lanes.
#pragma once

#include <armadillo>
#include <array>
#include <optional>
#include <span>

#include "execution/precision_fallback.hpp"
#include "motion/axis_motion.hpp"

namespace twofilter::detail {

/// Every `stride`-th number from `first` on. A stride of 0 repeats one number.
struct Strided {
  const double* first = nullptr;
  std::size_t stride = 0;

  double operator[](std::size_t k) const { return first[k * stride]; }
};

/// Direct measurements of one state of an axis. Variances are positive; NaN values are missing.
struct Channel {
  int state;
  Strided values;
  Strided variances;
};

/// Where a packed triangle has the diagonal entry of a row.
constexpr int diagonal(int row) { return row * (row + 3) / 2; }

struct Axis {
  std::span<const double> times;
  double density;
  std::array<double, 3> prior_mean;
  std::array<double, 6> prior_factor;  ///< lower triangular, packed row by row
  std::span<const Channel> channels;
  /// Sized beforehand. This axis has the states from `first_state` on.
  Estimates* smoothed;
  arma::uword first_state;
  /// Whether nothing is known at the start. The prior then only stands in, and is diagonal.
  bool diffuse = false;
  /// Null, or for each time what the density is multiplied by in the step that leads there.
  const double* density_scales = nullptr;
  /// Null, or for each time what takes the motion's place in that step, where it applies.
  const Forgetting* forgetting = nullptr;
};

/// Gives an axis that has its data a prior about the line through its first two fixes. Without
/// `noise`, the deviation of the first, the axis becomes diffuse, and this only sets its scale.
void start_from_fixes(Axis& axis, MotionKind kind, double time_constant,
                      std::optional<double> noise = {});

/// All of the axes are diffuse, or none. One outcome per axis, each still to be checked by
/// require_accurate. If each track has `per_track` axes in a row, those with a proper prior and
/// equal covariances share them, and the first reports for all.
Outcomes smooth_axes(MotionKind kind, double time_constant, std::span<const Axis> axes,
                     const Accuracy& accuracy, int per_track = 1);

}  // namespace twofilter::detail
