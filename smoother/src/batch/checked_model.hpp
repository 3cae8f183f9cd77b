// Takes a timed model, and keeps a checked copy. Throws ModelError.
#pragma once

#include <algorithm>
#include <optional>
#include <tuple>

#include "timed/separable.hpp"

namespace twofilter::detail {

/// A timed model that has been checked and taken apart, to serve the next call as well.
struct CheckedModel {
  explicit CheckedModel(TimedModel given) : model(std::move(given)) {
    if (!model.given().prior_time) separable = SeparableModel::of(model);
  }

  [[nodiscard]] bool stands_for(const TimedModel& other) const {
    const TimedModel& own = model.given();
    const auto equal = [](const arma::mat& a, const arma::mat& b) {
      return a.n_rows == b.n_rows && std::ranges::equal(a, b);
    };
    const auto same_sensor = [&](const Sensor& a, const Sensor& b) {
      return a.measures == b.measures && equal(a.sd, b.sd) && equal(a.position, b.position) &&
             a.angles == b.angles && !b.function && equal(a.bias_sd, b.bias_sd) &&
             equal(a.bias_drift, b.bias_drift) && !b.robust && equal(a.matrix, b.matrix) &&
             !b.bias_shared;
    };
    const auto same_prior = [&](const Prior& a, const Prior& b) {
      return equal(a.mean, b.mean) && equal(a.covariance, b.covariance) && a.diffuse == b.diffuse;
    };
    const auto parameters = [](const Motion& motion) {
      return std::tuple{motion.kind(), motion.axes(), motion.density(), motion.time_constant()};
    };
    // A separable model has nothing else.
    return separable && other.waypoints.empty() && !other.prior_time && other.frame == own.frame &&
           parameters(own.motion) == parameters(other.motion) &&
           std::ranges::equal(own.sensors, other.sensors, same_sensor) &&
           (own.prior && other.prior ? same_prior(*own.prior, *other.prior)
                                     : !own.prior && !other.prior);
  }

  StepModel model;
  std::optional<SeparableModel> separable;
};

}  // namespace twofilter::detail
