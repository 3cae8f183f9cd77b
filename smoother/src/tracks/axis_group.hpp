// The axes of one track that share their noise and their outliers: the horizontal ones, or the
// vertical one. Everything is planar here, and in order of time.
#pragma once

#include <armadillo>
#include <complex>
#include <span>
#include <vector>

#include "execution/outcome.hpp"
#include "motion/axis_motion.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::detail {

/// One kind of measurement: positions or velocities.
struct Readings {
  arma::mat values{};   ///< one row per axis; a column is wholly there or wholly NaN
  arma::mat shapes{};   ///< each value's variance, as a multiple of `variance`
  arma::vec weights{};  ///< divide the variances; 0 is an outlier, and -1 one for good
  double variance = 1;
  double least_variance = 0;
  double most_variance = HUGE_VAL;
  /// The variance that the quietest tenth of the readings shows.
  double quietest = 0;
  /// What the values are rounded to, or 0.
  double grid_unit = 0;

  [[nodiscard]] bool present(arma::uword k) const { return !std::isnan(values.at(0, k)); }
  [[nodiscard]] bool accepted(arma::uword k) const { return present(k) && weights[k] > 0; }
  [[nodiscard]] arma::uword count_accepted() const {
    arma::uword count = 0;
    for (arma::uword k = 0; k < values.n_cols; ++k) count += accepted(k) ? 1 : 0;
    return count;
  }

  /// The values with NaN for outliers, and their variances.
  [[nodiscard]] std::pair<arma::mat, arma::mat> weighted() const;
};

/// From one column to a later one.
using ColumnSpan = std::pair<arma::uword, arma::uword>;

/// What tracks typically have. A variance of 0 is unknown.
struct NoiseLevels {
  double density = 0;
  double position = 0;
  double velocity = 0;
};

struct AxisGroup {
  arma::vec times{};
  Readings position{};
  Readings velocity{};
  /// Between its fixes.
  double typical_interval = 1;
  double density = 0;
  double least_density = 0;
  /// For each column, what the density is multiplied by on the way there.
  arma::vec density_scales{};
  /// What the positions' variance was guessed to be, before any smoothing.
  double first_variance = 0;
  /// Whether `accuracy` holds only up to a common factor.
  bool has_free_scale = false;
  /// Whether even the quietest fixes show more motion than noise.
  bool hides_noise = false;
  /// Of fixes that are left as they are, as a multiple of their shapes.
  double unseen_variance = 0;
  /// Whether there are enough data, here or borrowed, to know the noise.
  bool noise_known = false;

  // Each of these is empty, or has an entry for each column.

  /// What turns east and north onto the plane.
  std::vector<std::complex<double>> north{};
  /// Of the steps that do not follow the motion: rests, breaks and jumps.
  std::vector<Forgetting> forgetting{};
  /// How far the target can have strayed from between the neighbouring fixes.
  arma::vec reach{};
  arma::vec accuracy{};
  arma::vec stated_speeds{};
  arma::vec segments{};
  arma::vec slow_error{};

  /// The states of the first axis, then those of the second.
  Estimates smoothed{};
  Outcome outcome{};

  [[nodiscard]] arma::uword axes() const { return position.values.n_rows; }
  /// Whether there are fixes at two times at least.
  [[nodiscard]] bool moves() const;
  [[nodiscard]] bool forgets(arma::uword k) const {
    return !forgetting.empty() && forgetting[k].applies();
  }
  /// For the steps from one column to a later one.
  void forget(const ColumnSpan& span, const Forgetting& how);
};

/// The variance that a density of 1 adds to a position in so much time.
double position_growth(const TrackOptions& options, double dt);

/// Starts the noise from the options, from what is borrowed, or from the readings' own guess.
void guess_noise(AxisGroup& group, const NoiseLevels& borrowed, const TrackOptions& options);

/// Smooths the groups once, as they stand. Each outcome is still to be checked.
void smooth_groups(std::span<AxisGroup* const> groups, const TrackOptions& options,
                   const Accuracy& accuracy);

/// Fits the noise and the weights of each group, drawn towards what is `borrowed`. If `jointly`,
/// all get the same noise.
void refine(std::span<AxisGroup* const> groups, const NoiseLevels& borrowed,
            const TrackOptions& options, const Accuracy& accuracy, bool jointly = false);

/// Laid out as a group's `smoothed`, with no slow error. The means of `cross` are 0.
struct GroupFilters {
  Estimates forward;
  Estimates backward;
  Estimates cross;
};

/// Of a group that has been smoothed. Throws MethodError.
GroupFilters filters_of(const AxisGroup& group, const TrackOptions& options);

/// Smooths a horizontal group again as a coordinated turn.
void smooth_turning(AxisGroup& group, const TrackOptions& options);

}  // namespace twofilter::detail
