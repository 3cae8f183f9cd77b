// Takes a model with a switching motion, and gives that of a target which never leaves one mode.
#pragma once

#include "twofilter/sensors.hpp"

namespace twofilter::detail {

struct SingleMode {
  TimedModel model;
  /// Of its states, biases included, among those of the switching model.
  arma::uvec places;
};

SingleMode single_mode(const TimedModel& model, std::size_t mode);

/// The modes that have the most states on each axis, and of those the most in all.
std::vector<std::size_t> fullest_modes(const Motion& motion);

}  // namespace twofilter::detail
