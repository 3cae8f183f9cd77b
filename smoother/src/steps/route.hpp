// Motion towards states that are reached at known times, equation (39) of docs/method.md. The state
// of such a step is the model's own, followed by the motion's at the next waypoint.
#pragma once

#include "motion/dynamics.hpp"

namespace twofilter::detail {

class Route {
 public:
  /// Each waypoint has a time. Errors call it `field`, and its time `field`.`time_key`.
  Route(std::vector<Waypoint> waypoints, std::string field, std::string time_key = "time",
        double weight = 1)
      : given_(std::move(waypoints)),
        waypoints_(given_),
        field_(std::move(field)),
        time_key_(std::move(time_key)),
        weight_(weight) {}

  /// Checks it for a motion of so many states, and puts it on any chart. Throws ModelError.
  void prepare(const Dynamics& dynamics, std::size_t states, const Prior& prior);

  /// As they were given.
  [[nodiscard]] const std::vector<Waypoint>& waypoints() const { return given_; }
  /// Its odds against other routes.
  [[nodiscard]] double weight() const { return weight_; }

  /// Adds the first waypoint to a prior that holds at this time. Throws ModelError.
  [[nodiscard]] Prior starting(const Prior& own, double time) const;
  /// In a mode, the target moves as if it were to stay in that mode up to the next waypoint. After
  /// the last one it moves freely. Only on the Earth does it look at `about`, for the own states.
  [[nodiscard]] LinearStep step(const Dynamics& dynamics, std::size_t mode,
                                const Interval& interval, const double* about) const;

 private:
  [[nodiscard]] double time_of(std::size_t i) const { return waypoints_[i].time.value_or(0); }
  /// Of a law with this covariance, followed by waypoint i.
  [[nodiscard]] arma::mat joint_covariance(const arma::mat& origin, std::size_t i) const;
  /// A step of no time, at the waypoint before, in which waypoint i becomes the next.
  [[nodiscard]] LinearStep setting_out(std::size_t i, int own_states) const;

  std::vector<Waypoint> given_;
  std::vector<Waypoint> waypoints_;
  std::string field_;
  std::string time_key_;
  double weight_;
};

}  // namespace twofilter::detail
