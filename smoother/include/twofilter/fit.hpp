// Maximum-likelihood fitting of a model's parameters.
#pragma once

#include <armadillo>
#include <cstddef>
#include <functional>

#include "twofilter/model.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/timed.hpp"

namespace twofilter {

struct FitOptions {
  /// Positive parameters, such as variances, are searched on a logarithmic scale, up to a factor of
  /// 1e12 from the start. Otherwise they may take any value.
  bool positive = true;
  /// On each parameter, relative to its size.
  double tolerance = 1e-7;
  std::size_t most_evaluations = 5000;
};

struct Fitted {
  arma::vec parameters{};
  double log_likelihood = 0;
  bool converged = false;
  std::size_t evaluations = 0;
};

/// Finds the parameters for which `model` makes the measurements most likely: a local maximum near
/// `start`. Parameters at which the model throws a twofilter::Error are avoided, except at `start`.
[[nodiscard]] Fitted fit(const std::function<Model(const arma::vec&)>& model,
                         const arma::mat& measurements, const arma::vec& start,
                         const FitOptions& options = {});

[[nodiscard]] Fitted fit(const std::function<TimedModel(const arma::vec&)>& model,
                         const arma::vec& times, const arma::mat& measurements,
                         const arma::vec& start, const FitOptions& options = {});

[[nodiscard]] Fitted fit(const std::function<TimedModel(const arma::vec&)>& model,
                         const TimedMeasurements& measurements, const arma::vec& start,
                         const FitOptions& options = {});

/// The same for any log-likelihood, such as a sum over many tracks.
[[nodiscard]] Fitted maximise(const std::function<double(const arma::vec&)>& log_likelihood,
                              const arma::vec& start, const FitOptions& options = {});

}  // namespace twofilter
