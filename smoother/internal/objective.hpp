// A log-likelihood as a function of some parameters, which is all that the search knows of a model.
#pragma once

#include <functional>
#include <span>

#include "twofilter/errors.hpp"
#include "twofilter/fit.hpp"

namespace twofilter::detail {

struct Slope {
  double value = 0;
  arma::vec gradient{};
};

/// How finely a log-likelihood can be told.
struct Resolution {
  /// For differences, relative to a parameter: those that give the gradient, and those of that.
  double step;
  double curvature_step;
  /// The least gain that is worth another step, and the most that a maximum may leave.
  double least_gain;
  double gain_left;
  /// Below this, an eigenvalue of the curvature with a unit diagonal may be zero.
  double least_curvature;
};

/// With the exact gradient; by differences of an exact likelihood; and of an iterated one.
inline constexpr Resolution by_gradient{6e-6, 1e-4, 1e-10, 1e-4, 1e-7};
inline constexpr Resolution by_differences{1e-4, 5e-3, 1e-8, 1e-4, 1e-4};
inline constexpr Resolution by_wide_differences{2e-2, 1e-1, 3e-3, 5e-2, 3e-3};

struct Objective {
  /// The gradient has one entry for each column of `moves`, a small change of the parameters: what
  /// that adds to the value. It throws an Error where there is no model.
  std::function<Slope(const arma::vec& at, const arma::mat& moves)> slope;
  Resolution resolution;
  /// If set, what `innovation_sums` gives, over all series.
  std::function<arma::mat(const arma::vec& at)> innovations{};
  /// If set, a cheaper objective that holds near these parameters, up to a constant. If the
  /// likelihood is rough, that one is smooth.
  std::function<Objective(const arma::vec& at)> near{};
  /// If set, these take less work than `slope` and its differences. The first has a gradient that
  /// is right only to the order of its moves. The second may throw an Error, or be empty.
  std::function<Slope(const arma::vec& at, const arma::mat& moves)> quick_slope{};
  std::function<arma::mat(const arma::vec& at, const arma::mat& moves)> hessian{};
};

/// Whether `work` ends without an Error. Any other exception is the caller's own, and passes.
template <class Work>
bool has_model(Work work) {
  try {
    work();
    return true;
  } catch (const Error&) {
    return false;
  }
}

using ModelOf = std::function<Model(const arma::vec&)>;
using TimedModelOf = std::function<TimedModel(const arma::vec&)>;

// These refer to the measurements.

Objective objective_of(ModelOf model, std::span<const arma::mat> series, const FitOptions& options);
/// Which kind of model it is, is taken from that at `start`.
Objective objective_of(TimedModelOf model, std::span<const TimedMeasurements> tracks,
                       const arma::vec& start, const FitOptions& options);
/// Its gradient comes from differences.
Objective objective_of(std::function<double(const arma::vec&)> log_likelihood,
                       const Resolution& resolution);

/// What the tests of innovations need of one series. Those of several add up.
arma::mat innovation_sums(const Smoothed& smoothed, const arma::mat& measurements);

/// Throws ModelError.
void check_start(const arma::vec& start, const FitOptions& options);

/// The whole of `fit`.
Fitted fitted(const Objective& objective, const arma::vec& start, const FitOptions& options);

}  // namespace twofilter::detail
