// Two-filter smoothing: the law of every state given all measurements.
//
//   auto result = twofilter::smooth(model, measurements);
//   // result.mean.col(k), result.covariance.slice(k)
//
// Measurements have one column per step, with NaN for a missing value. docs/method.md derives what
// happens here; filters.hpp has the parts one by one.
#pragma once

#include <armadillo>
#include <string>
#include <string_view>

#include "twofilter/model.hpp"

namespace twofilter {

/// Which form of the two filters runs. All give the same answer, up to rounding.
enum class Method {
  /// `equivalent`, changing over to `likelihood` only where that would lose accuracy.
  automatic,
  /// Kalman filters on the forward model and on its algebraically equivalent backward model.
  equivalent,
  /// The same with the prior cancelled from the backward filter, for priors far from the data.
  likelihood,
};

/// "auto", "equivalent" or "likelihood".
[[nodiscard]] std::string_view name(Method method);

/// What `smooth` is to work out, and how.
struct SmoothOptions {
  /// There is seldom a reason to choose one.
  Method method = Method::automatic;
  /// The largest estimated rounding error to accept, in posterior standard deviations. Work that
  /// would exceed it is redone in higher precision, or refused with a MethodError. With exact
  /// measurements that miss by a great many deviations, the unit is a tenth of that miss.
  double tolerance = 1e-9;
  /// False leaves `covariance` empty, to save memory.
  bool covariance = true;
  /// Whether to give the covariance of each state with the next.
  bool lag_one_covariance = false;
  /// Whether to give each measurement's miss of its prediction.
  bool innovations = false;
  /// Both filters' estimates and their cross-covariance. They belong to the `equivalent` method.
  /// With diffuse states they are the limits as those states' prior widens. A state that a filter
  /// leaves open then has an infinite variance, and a cross-covariance that depends on one is NaN.
  bool filters = false;
  /// They share the stretches of a long sequence; 0 is one per core. The result is the same.
  std::size_t threads = 1;
  /// The process noise and the measurement noise of each step, given all measurements.
  bool disturbances = false;
  /// Whether some measurements may be wild, as for `Sensor::robust`. In a model of matrices each
  /// component is judged alone, unless the noise is correlated.
  bool robust = false;
  /// Whether a diffuse state that the measurements never determine gets an infinite variance, and
  /// not a DataError. The log-likelihood is then that of the model without it. For linear models.
  bool open_states = false;
};

/// Gaussian estimates: column k of the means and slice k of the covariances are those of step k.
struct Estimates {
  /// One column for each step.
  arma::mat mean{};
  /// One slice for each step.
  arma::cube covariance{};
};

/// Estimates of the noise that has acted at each step.
struct Disturbances : Estimates {
  /// Each mean over the deviation that such a mean has if the model is right, or 0 if that is
  /// none. Beyond 3 or 4 it points to a manoeuvre, or to a bad measurement.
  arma::mat standardised{};
};

/// What was not asked for is empty.
struct Smoothed : Estimates {
  /// With j diffuse states, the limit of loglik(prior + kappa I) + (j / 2) log(2 pi kappa).
  double log_likelihood = 0;
  /// The method that ran: `likelihood` if any independent part of the model needed it.
  Method method = Method::equivalent;
  /// The estimated worst rounding error, in posterior standard deviations.
  double rounding_error = 0;
  /// For a nonlinear model: how often it was linearised, and whether the estimates settled. With
  /// heavy tails, their weights must have settled too.
  std::size_t iterations = 1;
  /// False if they have not.
  bool converged = true;

  /// Slice k is Cov(x[k+1], x[k]).
  arma::cube lag_one_covariance{};
  /// `mean` is the measurement less its prediction from earlier steps, or 0 where it is missing.
  /// A variance is infinite while it depends on a diffuse state that is not yet determined.
  Estimates innovations{};
  /// Given the measurements up to and including step k.
  Estimates forward{};
  /// Given the measurements after step k.
  Estimates backward{};
  /// Slice k is Cov(forward error, backward error).
  arma::cube cross_covariance{};
  /// For a nonlinear model: empty, or a sentence on why these estimates are not the only answer.
  /// Either another path, such as a mirror image, fits about as well. Or the measurements leave the
  /// path open; `converged` is then false, and every variance infinite. With heavy tails it also
  /// says if most measurements are outliers, and `converged` is false then too. With `open_states`
  /// it says if there are any.
  std::string ambiguity{};
  /// Column k is the noise that takes step k to step k + 1.
  Disturbances process_disturbances{};
  /// Column k is the noise in the measurement of step k.
  Disturbances measurement_disturbances{};
  /// With heavy tails: laid out as the measurements are, with 1 for each that was set aside.
  arma::umat outliers{};
  /// For a switching motion: one row for each mode, with the probability that it led into step k.
  arma::mat mode_probabilities{};
  /// The figure of fit: the mean square of the standardised innovations, outliers apart. It is near
  /// 1 if the model is right, and 0 if no measurement is left over to tell.
  double misfit = 0;
  /// Empty, or a sentence on how the model is far from fitting these measurements.
  std::string note{};
};

/// Throws ModelError, DataError or MethodError. Safe to call from several threads at once.
[[nodiscard]] Smoothed smooth(const Model& model, const arma::mat& measurements,
                              const SmoothOptions& options = {});

/// The log-likelihood alone, at the cost of the forward filter and with no memory per step.
[[nodiscard]] double log_likelihood(const Model& model, const arma::mat& measurements);

}  // namespace twofilter
