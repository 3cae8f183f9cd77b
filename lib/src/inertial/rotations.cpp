#include "inertial/rotations.hpp"

#include "checks/text.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace detail {

Quaternion turn_by(const arma::vec3& angle) {
  const double square = arma::dot(angle, angle) / 4;
  constexpr double by_series = 1e-4;  // what it leaves out is below rounding
  const bool is_small = square < by_series;
  const double half = is_small ? 0 : std::sqrt(square);
  const double cosine =
      is_small ? 1 - square * (0.5 - square * (1.0 / 24 - square / 720)) : std::cos(half);
  const double share =
      (is_small ? 1 - square * (1.0 / 6 - square / 120) : std::sin(half) / half) / 2;
  return {cosine, share * angle[0], share * angle[1], share * angle[2]};
}

arma::mat33 matrix_of(const Quaternion& turn) {
  const double w = turn[0];
  const double x = turn[1];
  const double y = turn[2];
  const double z = turn[3];
  return {{1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)},
          {2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)},
          {2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)}};
}

// Davenport's method: the trace is a quadratic form of the quaternion.
Quaternion nearest_turn(const arma::mat33& sums) {
  const arma::vec3 twist{sums(2, 1) - sums(1, 2), sums(0, 2) - sums(2, 0), sums(1, 0) - sums(0, 1)};
  arma::mat44 form;
  form(0, 0) = arma::trace(sums);
  form.submat(1, 0, 3, 0) = twist;
  form.submat(0, 1, 0, 3) = twist.t();
  form.submat(1, 1, 3, 3) = sums + sums.t() - arma::trace(sums) * arma::eye(3, 3);
  arma::vec values;
  arma::mat vectors;
  if (!form.is_finite() || !arma::eig_sym(values, vectors, form, "std"))
    throw MethodError("imu", {}, "its readings overflow");
  return vectors.col(3);
}

arma::mat44 axes_at(const Quaternion& attitude) {
  const double w = attitude[0];
  const double x = attitude[1];
  const double y = attitude[2];
  const double z = attitude[3];
  return {{w, -x, -y, -z}, {x, w, z, -y}, {y, -z, w, x}, {z, y, -x, w}};
}

Quaternion attitude_in(const double* state) {
  const Quaternion given(state + inertial_state::attitude);
  const double length = std::sqrt(arma::dot(given, given));
  if (!(length > 0 && std::isfinite(length)))
    throw ModelError("state", {}, "its quaternion must be finite, and not zero");
  return given / length;
}

void normalise_attitude(double* state, const double* near) {
  const Quaternion own = attitude_in(state);
  put_attitude(own * (arma::dot(own, Quaternion(near + inertial_state::attitude)) < 0 ? -1 : 1),
               state);
}

void finish_attitude_change(double* state, const double* about) {
  const Quaternion from = attitude_in(about);
  const arma::vec3 angle =
      2 * axes_at(from).tail_cols(3).t() * Quaternion(state + inertial_state::attitude);
  put_attitude(product(turn_by(angle), from), state);
}

}  // namespace detail

Attitude attitude_of(const arma::vec& state, const arma::mat& covariance) {
  const detail::WithoutTraps held;
  using namespace detail;
  const arma::uword n = state.n_elem;
  if (n < inertial_state::force_bias)
    throw ModelError("state", {}, text("has ", n, " entries, which are too few for an attitude"));
  if (!covariance.is_empty() && arma::size(covariance) != arma::size(n, n))
    throw ModelError("covariance", {}, text("must be empty, or ", n, " x ", n));
  const Quaternion turn = attitude_in(state.memptr());
  // From the half angles, so that roll and yaw still add up rightly at the vertical.
  const double sum = std::atan2(turn[1] + turn[3], turn[0] - turn[2]);
  const double difference = std::atan2(turn[3] - turn[1], turn[0] + turn[2]);
  const double pitch = 2 * std::atan2(std::hypot(turn[0] + turn[2], turn[3] - turn[1]),
                                      std::hypot(turn[0] - turn[2], turn[1] + turn[3])) -
                       std::numbers::pi / 2;
  const double yaw = std::remainder(sum + difference, 2 * std::numbers::pi);
  Attitude result{{std::remainder(sum - difference, 2 * std::numbers::pi), pitch, yaw},
                  arma::vec3(arma::fill::value(arma::datum::nan)),
                  matrix_of(turn)};
  if (covariance.is_empty()) return result;
  const arma::vec3 ahead = arma::vec3{std::cos(yaw), std::sin(yaw), 0} / std::cos(pitch);
  const std::array<arma::vec3, 3> slopes{ahead, arma::vec3{-std::sin(yaw), std::cos(yaw), 0},
                                         std::sin(pitch) * ahead + arma::vec3{0, 0, 1}};
  for (arma::uword i = 0; i < 3; ++i) {
    const Quaternion slope = 2 * axes_at(turn).tail_cols(3) * slopes.at(i);
    const double variance = arma::dot(slope, covariance(attitude_rows(), attitude_rows()) * slope);
    result.sd[i] = std::fmin(std::sqrt(std::max(variance, 0.0)), uniform_angle_sd);
  }
  return result;
}

arma::vec4 quaternion_of(double roll, double pitch, double yaw) {
  const detail::WithoutTraps held;
  using namespace detail;
  return product(turn_about_z(yaw), product(turn_by({0, pitch, 0}), turn_by({roll, 0, 0})));
}

}  // namespace twofilter
