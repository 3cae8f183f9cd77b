// A model as every estimator takes it: step by step, and linear about a given estimate. `smooth`,
// streams and banks of filters know a model through this alone.
//
// Its states are the motion's, then the biases, then the motion's at the next waypoint. Its
// hypotheses are the modes, once for each route that the target may take.
#pragma once

#include "linear/blocks.hpp"
#include "linear/heavy_tails.hpp"
#include "motion/inputs.hpp"
#include "steps/route.hpp"

namespace twofilter::detail {

struct Gaussian {
  explicit Gaussian(std::size_t states)
      : mean(states), covariance(static_cast<int>(states), static_cast<int>(states)) {}
  Gaussian(const arma::vec& given_mean, const arma::mat& given_covariance)
      : mean(given_mean.begin(), given_mean.end()),
        covariance(small::from_arma(given_covariance)) {}

  [[nodiscard]] About about(bool with_spread = true) const {
    return {mean.data(), with_spread ? &covariance : nullptr};
  }

  Numbers mean;
  small::Dense covariance;
};

Gaussian law_after(const LinearStep& step, const Gaussian& now);

/// values = rows state + noise. A value that is missing is NaN.
struct LinearReading {
  small::Dense rows{0, 0};
  Numbers values{};
  /// The covariance, and in the end the variances of `make_independent`.
  small::Dense noise{0, 0};

  /// By elimination. An exact value gets minus the square of the numbers behind it as its variance.
  void make_independent();
};

/// It never changes, so copies of a stream share it.
class StepModel {
 public:
  /// Waypoints that have times make its one route, unless there are `candidates`. `near` is as for
  /// Sensing. Throws ModelError.
  explicit StepModel(TimedModel given, std::vector<Route> candidates = {},
                     std::optional<Geodetic> near = {});
  /// A model of matrices, whose times are its steps. Its components make one sensor, whose
  /// readings bring their noise as facts.
  StepModel(Model matrices, Block block, bool robust);
  StepModel(const StepModel&) = delete;
  StepModel& operator=(const StepModel&) = delete;

  [[nodiscard]] const TimedModel& given() const { return given_; }
  [[nodiscard]] const Motion& motion() const { return given_.motion; }
  [[nodiscard]] const Sensing& sensing() const { return sensing_; }
  [[nodiscard]] const Dynamics& dynamics() const { return dynamics_; }
  [[nodiscard]] const std::vector<Route>& routes() const { return routes_; }
  /// Null unless it is geographic, is a model of matrices, or has modes.
  [[nodiscard]] const ChartStates* earth() const { return sensing_.earth(); }
  [[nodiscard]] const Model* matrices() const { return matrices_ ? &*matrices_ : nullptr; }
  [[nodiscard]] const Block& block() const { return block_; }
  [[nodiscard]] const ModeSet* mode_set() const { return MotionParts::modes(given_.motion); }

  /// Those that results show, and all.
  [[nodiscard]] std::size_t own_states() const { return sensing_.states(); }
  [[nodiscard]] std::size_t states() const {
    return own_states() + (routes_.empty() ? 0 : motion().states());
  }
  [[nodiscard]] int modes() const { return static_cast<int>(dynamics_.modes()); }
  [[nodiscard]] int hypotheses() const {
    return modes() * static_cast<int>(std::max<std::size_t>(routes_.size(), 1));
  }
  [[nodiscard]] arma::vec first_probabilities() const;
  /// Sums the probabilities of the hypotheses over the routes.
  [[nodiscard]] arma::vec by_mode(const Numbers& probabilities) const;

  [[nodiscard]] std::size_t inputs() const { return inputs_; }

  /// But for the roundness of the Earth, and with it.
  [[nodiscard]] bool has_linear_planar_motion() const { return has_linear_planar_motion_; }
  [[nodiscard]] bool has_linear_motion() const {
    return has_linear_planar_motion_ && earth() == nullptr;
  }
  [[nodiscard]] bool has_linear_sensors() const { return matrices_ || sensing_.is_linear(); }
  [[nodiscard]] bool is_linear() const { return has_linear_motion() && has_linear_sensors(); }
  /// Whether `dynamics` alone describes the motion, with no matrices and no route beside it.
  [[nodiscard]] bool moves_freely() const { return !matrices_ && routes_.empty(); }
  [[nodiscard]] bool by_sigma_points() const {
    return given_.linearisation == Linearisation::sigma_points;
  }
  [[nodiscard]] bool is_robust() const { return !wild_groups_.empty(); }
  /// The components that may be wild together: those of the robust sensors, or of `all`.
  [[nodiscard]] std::vector<ComponentGroup> wild_groups(bool all) const;
  [[nodiscard]] const std::vector<ComponentGroup>& wild_groups() const { return wild_groups_; }

  /// Of the own states.
  [[nodiscard]] const Prior& prior() const { return prior_; }
  [[nodiscard]] std::size_t diffuse_states() const { return diffuse_states_; }
  /// Of all states, for a track that starts at this time. Throws ModelError.
  [[nodiscard]] Prior starting(const Prior& own, double time, std::size_t route = 0) const;

  /// One mode holds through each of so many parts of the interval.
  [[nodiscard]] int parts(const Interval& interval) const {
    return mode_set() != nullptr ? mode_set()->parts(interval.length()) : 1;
  }
  /// Only a nonlinear motion looks at `about`.
  [[nodiscard]] LinearStep step(const Interval& interval, const About& about,
                                int hypothesis = 0) const;
  /// Where a state gets to without noise, if there is one hypothesis.
  [[nodiscard]] arma::vec advance(const arma::vec& state, const Interval& interval) const;

  /// What a sensor should measure, with one column for each of the states.
  [[nodiscard]] LinearSensor expected(const Reading& reading, const About& about) const;
  /// Only a nonlinear sensor looks at `about`. It uses the memory of `to` again.
  void linearise(const Reading& reading, const About& about, LinearReading& to) const;

 private:
  [[nodiscard]] LinearStep step_of_matrices(const Interval& interval) const;

  TimedModel given_;
  Sensing sensing_;
  Dynamics dynamics_;
  Prior prior_;
  std::size_t diffuse_states_ = std::ranges::count(prior_.diffuse, true);
  std::vector<Route> routes_;
  std::optional<Model> matrices_;
  Block block_;
  /// Of matrices that are the same at every step.
  std::optional<LinearStep> constant_step_;
  bool has_linear_planar_motion_ = true;
  std::size_t inputs_ = inputs_of(given_.motion);
  std::vector<ComponentGroup> wild_groups_;
};

}  // namespace twofilter::detail
