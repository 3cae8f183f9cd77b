// A scenario, checked and made ready to run many times.
#pragma once

#include "model/sampler.hpp"
#include "motion/dynamics.hpp"
#include "twofilter/scenario.hpp"

namespace twofilter::detail {

std::size_t state_count(const AnyModel& model);

/// The model as a Markov one with matrices, whose leading states are its own. Of a timed model that
/// is not linear, only what is.
Model markov_of(const AnyModel& model, const arma::vec& times);

/// Refers to the scenario, which must outlive it.
class Simulator {
 public:
  /// Throws ModelError.
  explicit Simulator(const Scenario& scenario);

  [[nodiscard]] const arma::vec& times() const { return times_; }
  [[nodiscard]] std::size_t components() const { return components_; }
  [[nodiscard]] Simulation run(std::uint64_t seed, std::uint64_t number) const;

 private:
  void check_legs() const;
  void check_schedules() const;
  void follow_motion(arma::mat& path, Draws& draws) const;
  void apply(const Schedule& schedule, arma::mat& noise, Draws& draws) const;

  const Scenario& scenario_;
  arma::vec times_;
  const TimedModel* timed_;
  std::optional<Sensing> sensing_;
  Sampler sampler_;
  std::size_t components_;
};

}  // namespace twofilter::detail
