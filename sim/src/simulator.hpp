// A scenario, checked and made ready to run many times.
#pragma once

#include "model/sampler.hpp"
#include "true_motion.hpp"

namespace twofilter::detail {

/// Throws ModelError.
arma::vec times_of(const Scenario& scenario);
std::size_t state_count(const AnyModel& model);

/// The model as a Markov one with matrices, whose leading states are its own. Of a timed model that
/// is not linear, only what is.
Model markov_of(const AnyModel& model, const arma::vec& times, std::span<const Facts> facts);

/// An error of one component that keeps a share of itself over each step.
struct SlowError {
  std::size_t component;
  double sd;
  arma::vec memories;
};

/// What an estimator could be told of a run, short of its states.
struct Told {
  /// It holds near the true path, but for its offsets and the slow errors.
  Model model;
  /// Of each measurement: NaN if it was not reported, and above 1 if it was wild.
  arma::mat noise_scales;
};

/// Refers to the scenario, which must outlive it.
class Simulator {
 public:
  /// Throws ModelError.
  explicit Simulator(const Scenario& scenario);

  [[nodiscard]] const arma::vec& times() const { return times_; }
  [[nodiscard]] std::size_t components() const { return components_; }
  [[nodiscard]] const std::vector<SlowError>& slow_errors() const { return slow_errors_; }
  [[nodiscard]] Simulation run(std::uint64_t seed, std::uint64_t number,
                               Told* told = nullptr) const;
  [[nodiscard]] bool tells_each_run_alike() const;

 private:
  void check_schedules() const;
  /// Without noise. The matrix of `near`, if given, becomes the derivative of that.
  [[nodiscard]] arma::mat seen(const arma::mat& path, Equation* near) const;
  void leave_chart(arma::mat& path, arma::mat& values) const;
  void apply(const Schedule& schedule, arma::mat& scales, Draws& draws) const;

  const Scenario& scenario_;
  arma::vec times_;
  Model markov_;
  Sampler sampler_;
  std::size_t components_;
  /// Of a timed truth.
  std::optional<Sensing> sensing_;
  std::optional<TrueMotion> motion_;
  arma::mat facts_;
  std::vector<SlowError> slow_errors_;
};

}  // namespace twofilter::detail
