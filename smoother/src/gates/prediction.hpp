// Takes an estimate of the state, and gives what a sensor should measure of it and how far a
// measurement lies from that. Built-in sensors allocate nothing on a warm thread.
#pragma once

#include "filtering/filter.hpp"
#include "sensors/elimination.hpp"
#include "twofilter/gate.hpp"

namespace twofilter::detail {

/// The covariance of an innovation, ready to score it.
class InnovationLaw {
 public:
  /// The sum of two covariances. `values`, if not null, has NaN for what is missing.
  InnovationLaw(const small::Dense& explained, const double* noise, const double* values);

  /// Uses up the `residuals`, which are 0 where missing. `sizes` are the values behind them.
  [[nodiscard]] PlotScore score(double* residuals, const double* sizes) const;

 private:
  std::size_t size_;
  Elimination elimination_;
  double log_scale_ = 0;
};

/// Refers to the model.
class Prediction {
 public:
  Prediction(const StepModel& model, std::size_t sensor, const Gaussian& state, double time,
             const double* facts);

  [[nodiscard]] arma::vec predicted() const;
  /// The covariance of the innovation, less the measurement's noise.
  [[nodiscard]] const small::Dense& explained() const { return explained_; }
  [[nodiscard]] small::Dense covariance(const double* noise) const;

  /// With 0 for a missing value.
  void residuals(const double* values, double* to) const;
  [[nodiscard]] PlotScore score(const double* values, const InnovationLaw& law) const;
  [[nodiscard]] PlotScore score(const double* values, const double* noise) const {
    return score(values, InnovationLaw(explained_, noise, values));
  }

 private:
  const Component* components_;
  const Sensing* sensing_;
  std::optional<Geodetic> reference_;
  Numbers expected_;
  small::Dense explained_{0, 0};
};

/// That of a mixture's moments, with those of its parts.
class MixturePrediction : public Prediction {
 public:
  MixturePrediction(const StepModel& model, std::size_t sensor, const Mixture& state, double time,
                    const double* facts);

  [[nodiscard]] bool has_parts() const { return !parts_.empty(); }
  /// The distance is from the moments, and the likelihood is the sum over the parts.
  [[nodiscard]] PlotScore mixed_score(const double* values, const double* noise) const;
  /// The part in whose deviations the values lie nearest.
  [[nodiscard]] const Prediction& nearest(const double* values, const double* noise) const;

 private:
  std::vector<std::pair<double, Prediction>> parts_;  // with the logarithms of their probabilities
};

/// What a Gate holds.
struct GateParts {
  GateParts(std::shared_ptr<const StepModel> shared, std::size_t number, Mixture estimate,
            double when, Numbers given);

  std::shared_ptr<const StepModel> model;
  std::size_t sensor;
  Mixture state;
  double time;
  Numbers facts;
  MixturePrediction prediction;
  InnovationLaw law;
  arma::vec predicted;
  arma::mat covariance;
};

/// Only it may make a Gate.
struct GateMaker {
  static Gate of(const std::shared_ptr<const StepModel>& model, std::size_t sensor,
                 Mixture estimate, double time, const Facts& facts);
};

}  // namespace twofilter::detail
