// How the states of an inertial motion start and move: (43) to (45) of docs/method.md. Its position
// and velocity are those of the point at the end of the lever arm, at the time of the measurements.
// So every sensor sees them as it sees those of any other motion.
#pragma once

#include "earth/states.hpp"
#include "inertial/imu_rows.hpp"
#include "motion/linear_step.hpp"

namespace twofilter::detail {

inline constexpr double standard_gravity = 9.80665;

struct InertialParts {
  Imu imu;
  ImuModel model;

  [[nodiscard]] const ImuRows& rows() const { return ImuRows::of(imu); }
};

/// The numbers of an ImuModel that cannot be negative, by the names that they have in files.
inline constexpr std::array imu_sizes{std::pair{"force_noise", &ImuModel::force_noise},
                                      std::pair{"rate_noise", &ImuModel::rate_noise},
                                      std::pair{"force_bias_drift", &ImuModel::force_bias_drift},
                                      std::pair{"rate_bias_drift", &ImuModel::rate_bias_drift},
                                      std::pair{"clock_drift", &ImuModel::clock_drift},
                                      std::pair{"force_bias_sd", &ImuModel::force_bias_sd},
                                      std::pair{"rate_bias_sd", &ImuModel::rate_bias_sd},
                                      std::pair{"lever_arm_sd", &ImuModel::lever_arm_sd},
                                      std::pair{"clock_offset_sd", &ImuModel::clock_offset_sd}};
/// So many of those, the first, are noises.
inline constexpr std::size_t imu_noises = 5;
inline constexpr std::array imu_vectors{std::pair{"force_bias", &ImuModel::force_bias},
                                        std::pair{"rate_bias", &ImuModel::rate_bias},
                                        std::pair{"lever_arm", &ImuModel::lever_arm}};

/// Throws ModelError.
void check_imu_model(const ImuModel& model);

/// Adds the states that a prior of 0, 6 or 10 leaves out. Position, velocity and attitude are then
/// diffuse, and the others are as the model has them.
Prior with_imu_states(Prior prior, const ImuModel& model);

inline bool has_open_attitude(const Prior& prior) {
  return !prior.diffuse.empty() && prior.diffuse[inertial_state::attitude];
}

/// The attitude that makes the force around this time point up, with any heading.
Quaternion levelled(const InertialParts& parts, double time);

/// On a plane, or on the one that touches the `earth` at the state. `next` may be `state`.
void advance_inertial(const InertialParts& parts, const ChartStates* earth, const double* state,
                      const Interval& interval, double* next);
LinearStep inertial_step(const InertialParts& parts, const ChartStates* earth, const double* about,
                         const Interval& interval);

}  // namespace twofilter::detail
