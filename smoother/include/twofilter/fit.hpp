// Maximum-likelihood fitting of a model's parameters. learn.hpp needs no parameters of yours, and
// docs/learning.md describes both.
#pragma once

#include <armadillo>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "twofilter/model.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/timed.hpp"

namespace twofilter {

/// How a fit searches.
struct FitOptions {
  /// Positive parameters, such as variances, are searched on a logarithmic scale. Otherwise they
  /// may take any value.
  bool positive = true;
  /// On each parameter, relative to its size.
  double tolerance = 1e-7;
  /// Of the likelihood, with or without its gradient.
  std::size_t most_evaluations = 5000;
  /// They share many series; 0 is one per core. The result is the same.
  std::size_t threads = 1;
  /// As in SmoothOptions.
  bool open_states = false;
};

/// Whether the data tell a parameter's value, which is then `determined`.
enum class ParameterStatus {
  determined,
  /// The likelihood is highest at the end of its range, as for a variance of zero.
  at_bound,
  /// Other values fit as well, perhaps with other values of other parameters.
  undetermined,
};

/// "determined", "at-bound" or "undetermined".
[[nodiscard]] std::string_view name(ParameterStatus status);

/// If the model is right, its standardised innovations are independent and of variance 1. A p-value
/// below 0.01 or so says that they are not.
struct InnovationTests {
  /// Of the innovations. It is 0 if there are none to test, as with modes.
  std::size_t count = 0;
  /// Of the standardised innovations.
  double mean_square = 0;
  /// That their variance is 1.
  double size_p_value = 1;
  /// Ljung and Box's statistic over so many lags, summed over the components.
  std::size_t lags = 0;
  /// The statistic itself.
  double ljung_box = 0;
  /// That they are independent.
  double whiteness_p_value = 1;
};

/// The most likely parameters, how sure they are, and whether the model then fits.
struct Fitted {
  /// The best that were found.
  arma::vec parameters{};
  /// Never below that of the start.
  double log_likelihood = 0;
  /// Whether the gradient and the curvature leave nothing to gain.
  bool converged = false;
  /// How often the likelihood was worked out.
  std::size_t evaluations = 0;

  /// From the curvature of the log-likelihood. A parameter that is not `determined` has an infinite
  /// variance, and the others are given those at a bound. These three are empty after `maximise`,
  /// and if the evaluations ran out.
  arma::vec standard_errors{};
  /// Of the parameters.
  arma::mat covariance{};
  /// One for each parameter.
  std::vector<ParameterStatus> status{};
  /// Twice the number of parameters less twice the log-likelihood. The lower model is the better.
  double aic = 0;
  /// Of the model with these parameters.
  InnovationTests innovations{};
  /// Empty, or sentences on what is in doubt: the search, some parameters, or the model.
  std::string note{};
};

/// Finds the parameters for which `model` makes the measurements most likely: a local maximum near
/// `start`. Parameters at which the model throws a twofilter::Error are avoided, except at `start`.
[[nodiscard]] Fitted fit(const std::function<Model(const arma::vec&)>& model,
                         const arma::mat& measurements, const arma::vec& start,
                         const FitOptions& options = {});

/// The same for a timed model.
[[nodiscard]] Fitted fit(const std::function<TimedModel(const arma::vec&)>& model,
                         const arma::vec& times, const arma::mat& measurements,
                         const arma::vec& start, const FitOptions& options = {});

/// The same, with the facts or the inputs of its measurements.
[[nodiscard]] Fitted fit(const std::function<TimedModel(const arma::vec&)>& model,
                         const TimedMeasurements& measurements, const arma::vec& start,
                         const FitOptions& options = {});

/// One model for many independent series, or tracks. In a timed model, a waypoint with neither a
/// step nor a time is at the end of each track.
[[nodiscard]] Fitted fit_many(const std::function<Model(const arma::vec&)>& model,
                              std::span<const arma::mat> series, const arma::vec& start,
                              const FitOptions& options = {});

/// The same for a timed model.
[[nodiscard]] Fitted fit_many(const std::function<TimedModel(const arma::vec&)>& model,
                              std::span<const TimedMeasurements> tracks, const arma::vec& start,
                              const FitOptions& options = {});

/// For any log-likelihood, smooth or not, by a simplex search. That suits a few parameters.
[[nodiscard]] Fitted maximise(const std::function<double(const arma::vec&)>& log_likelihood,
                              const arma::vec& start, const FitOptions& options = {});

}  // namespace twofilter
