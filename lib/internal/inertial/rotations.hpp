// Attitudes as quaternions w, x, y, z. Their sum with a small turn, and the difference of two, are
// about the axes of the world. Only the direction of a quaternion counts, and not its length.
#pragma once

#include <armadillo>
#include <numbers>

#include "twofilter/imu.hpp"

namespace twofilter::detail {

using Quaternion = arma::vec4;

/// Of an angle that may be anything.
inline constexpr double uniform_angle_sd = std::numbers::pi * std::numbers::inv_sqrt3;

/// Of each number of a quaternion that may be any attitude.
inline constexpr double open_attitude_sd = uniform_angle_sd / 2;

/// Times b, it gives a x b.
inline arma::mat33 crossing(const arma::vec3& a) {
  return {{0, -a[2], a[1]}, {a[2], 0, -a[0]}, {-a[1], a[0], 0}};
}

/// The turn b, and then a.
inline Quaternion product(const Quaternion& a, const Quaternion& b) {
  return {a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3],
          a[0] * b[1] + a[1] * b[0] + a[2] * b[3] - a[3] * b[2],
          a[0] * b[2] - a[1] * b[3] + a[2] * b[0] + a[3] * b[1],
          a[0] * b[3] + a[1] * b[2] - a[2] * b[1] + a[3] * b[0]};
}

inline Quaternion reversed(const Quaternion& turn) {
  return {turn[0], -turn[1], -turn[2], -turn[3]};
}

/// About this vector, by its length.
Quaternion turn_by(const arma::vec3& angle);
inline Quaternion turn_about_z(double angle) { return turn_by({0, 0, angle}); }
/// Of a quaternion of length 1.
arma::mat33 matrix_of(const Quaternion& turn);

/// The turn R with the largest trace(R' sums). If those are sums of a b', it takes each b nearest
/// to its a.
Quaternion nearest_turn(const arma::mat33& sums);

/// An orthogonal matrix. Its first column is the quaternion, of length 1, and the others are twice
/// what a small turn about x, y and z adds to that.
arma::mat44 axes_at(const Quaternion& attitude);

/// That of an inertial motion's state, with length 1. Throws ModelError if it has no direction.
Quaternion attitude_in(const double* state);

inline void put_attitude(const Quaternion& attitude, double* state) {
  std::ranges::copy(attitude, state + inertial_state::attitude);
}

/// Of length 1, and with the sign that is nearer to that of the other state.
void normalise_attitude(double* state, const double* near);

/// The sum of an attitude and a change: takes a state that is linear about `about` to one whose
/// quaternion has length 1, and has turned as far as that change says.
void finish_attitude_change(double* state, const double* about);

/// The rows of the attitude.
inline arma::span attitude_rows() {
  return arma::span(inertial_state::attitude, inertial_state::attitude + 3);
}

}  // namespace twofilter::detail
