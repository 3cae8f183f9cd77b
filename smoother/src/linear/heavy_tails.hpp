// Wild measurements, equation (27) of docs/method.md. Each measurement is compared with what all
// the others predict of it, and one that lies too far off gets more noise. That is repeated until
// nothing changes.
#pragma once

#include <functional>
#include <span>

#include "twofilter/smooth.hpp"

namespace twofilter::detail {

/// What becomes of a measurement whose innovation has this squared distance.
struct Tail {
  Tail(double squared_distance, std::size_t components);

  /// So many times the innovation's covariance is added to its noise. 0 for an ordinary one.
  double excess = 0;
  bool is_outlier = false;
  /// For an outlier: the excess that leaves it without effect, and what the log-likelihood then
  /// lacks.
  double final_excess = 0;
  double log_correction = 0;
};

/// Components that are wild or sound together.
struct ComponentGroup {
  arma::uword first;
  arma::uword count;
};

/// Each component alone, unless the noise ties any together.
std::vector<ComponentGroup> groups_of(const Noise& noise, arma::uword components);

struct WeighedNoise {
  /// Column k has what is added to the covariance of each group at step k, one after another.
  arma::mat added;
  arma::umat outliers;
  arma::rowvec log_corrections;
  bool settled = false;
  arma::uword judged = 0;  ///< values

  /// Completes a result that was smoothed with the added noise.
  void report(Smoothed& result) const;
};

/// Estimates, and the linear measurements that they were made from, without the added noise.
struct LinearFit {
  Equation measurement;
  arma::mat values;
  Estimates estimates;
};

/// `smooth_with` takes the noise to add. The measurements only say what is missing.
WeighedNoise weigh_measurements(std::span<const ComponentGroup> groups,
                                const arma::mat& measurements,
                                const std::function<LinearFit(const arma::mat&)>& smooth_with);

/// `smooth` with the option `robust`.
Smoothed smooth_robustly(const Model& model, const arma::mat& measurements, SmoothOptions options);

/// The rounding error, in deviations, that runs which only find weights may have.
inline constexpr double weighing_tolerance = 1e-4;

}  // namespace twofilter::detail
