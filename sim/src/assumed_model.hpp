// What the estimators of a scenario believe, and which of its states are compared with the truth.
#pragma once

#include "linearised.hpp"
#include "simulator.hpp"
#include "true_poses.hpp"

namespace twofilter::detail {

/// Far below what any number of runs can resolve.
inline constexpr double run_tolerance = 1e-6;
inline constexpr IterationOptions run_iteration{.step = 1e-2};

/// The places of the same states in the truth, in the assumed model, and in its linear form.
struct ComparedStates {
  arma::uvec truth;
  arma::uvec assumed;
  arma::uvec linear;
};

/// Refers to the times and the scenario.
class AssumedModel {
 public:
  /// The linear form of a switching model is that of its mode with this number.
  AssumedModel(AnyModel model, const arma::vec& times, const Scenario& scenario,
               std::size_t mode = 0);

  [[nodiscard]] const TimedModel* timed() const { return std::get_if<TimedModel>(&any_); }
  /// Without biases.
  [[nodiscard]] std::size_t states() const { return state_count(any_); }
  [[nodiscard]] bool is_inertial() const {
    return timed() != nullptr && has_attitude(timed()->motion);
  }
  /// Of one that is, for a run with these rows.
  [[nodiscard]] AssumedModel with_imu(const Imu& imu) const;
  [[nodiscard]] std::string mode_name() const;
  [[nodiscard]] const std::vector<Facts>& facts() const { return scenario_.facts; }
  /// Of a timed model, with the facts and inputs that the estimators are told of.
  [[nodiscard]] TimedMeasurements with_facts(const arma::mat& measurements) const;
  /// Nothing on a plane with no attitude. Else those of a true path, for its own states or for
  /// those of `markov`.
  [[nodiscard]] std::optional<TruePoses> true_poses(const arma::mat& path, bool linear) const;
  [[nodiscard]] const Model& markov() const { return markov_; }
  /// Whether `markov` is all of its linear form.
  [[nodiscard]] bool is_linear() const { return is_linear_; }

  /// Whether a motion or a sensor is nonlinear.
  [[nodiscard]] bool bends() const { return bends_; }
  /// Whether the state of `markov` holds a later or an earlier state too.
  [[nodiscard]] bool holds_destination() const;
  /// Those of its states, if it tells them.
  [[nodiscard]] arma::uvec positions() const;

  [[nodiscard]] std::optional<AssumedModel> without_waypoints() const;
  /// Throws ModelError if there are none.
  [[nodiscard]] ComparedStates compared_with(const Scenario& scenario) const;

  /// Calls `use(model, measurements)`. A nonlinear model, of one run, is first linearised about the
  /// path that the iterated smoother finds.
  template <class Use>
  void with_linear(std::span<const arma::mat> measurements, Use use) const {
    if (is_linear_) return use(markov_, measurements);
    const auto [model, values] = linearised_for(measurements[0]);
    use(model, std::span(&values, 1));
  }

 private:
  [[nodiscard]] std::pair<Model, arma::mat> linearised_for(const arma::mat& measurements) const;

  AnyModel any_;
  std::size_t mode_;
  AnyModel single_;
  const arma::vec& times_;
  const Scenario& scenario_;
  Model markov_;
  bool bends_ = false;
  bool is_linear_ = true;
};

/// Of several modes, the linear form takes the most likely on the seed's first runs. The truth has
/// been checked, so a ModelError names what is assumed.
AssumedModel assumed_model(const Scenario& scenario, const Simulator& simulator,
                           std::uint64_t seed);

}  // namespace twofilter::detail
