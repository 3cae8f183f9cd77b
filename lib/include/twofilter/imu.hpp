// An inertial sensor (IMU): its readings, its errors, and the attitude that it turns.
// docs/inertial.md has the conventions. Units are metres, seconds and radians.
#pragma once

#include <armadillo>
#include <cstddef>
#include <memory>

namespace twofilter {

namespace detail {
class ImuRows;
}  // namespace detail

/// The rows of an IMU. Copies share them, so a motion that holds a copy sees rows that are added
/// later. No other thread may use them meanwhile.
class Imu {
 public:
  /// With no rows yet.
  Imu();
  /// `readings` has one column for each time: the specific force along the IMU's x, y and z, and
  /// then its rate of turn about them. A column with a NaN is left out. Throws DataError.
  Imu(const arma::vec& times, const arma::mat& readings);

  /// The same, for times that do not lie before the last. After an error nothing has been added.
  void append(const arma::vec& times, const arma::mat& readings);
  /// Frees the rows that no step from this time on needs.
  void forget_before(double time);

  /// How many rows it holds.
  [[nodiscard]] std::size_t size() const noexcept;
  /// A copy of their times.
  [[nodiscard]] arma::vec times() const;
  /// A copy of their readings, one column for each.
  [[nodiscard]] arma::mat readings() const;

 private:
  friend class detail::ImuRows;
  std::shared_ptr<detail::ImuRows> rows_;
};

/// What is known of an IMU beforehand. The defaults suit a cheap one in a vehicle.
struct ImuModel {
  /// White noise: the deviation of the mean over one second. Vibration counts as noise.
  double force_noise = 1e-2;
  /// The same for the rate.
  double rate_noise = 1e-3;
  /// The force's bias wanders by this deviation in a second, and by twice as much in four.
  double force_bias_drift = 1e-3;
  /// The same for the rate's bias.
  double rate_bias_drift = 5e-5;
  /// The same for the offset between the clocks.
  double clock_drift = 0;

  // The first values of the states of these names. A deviation of 0 makes one known.

  /// What is added to each force.
  arma::vec3 force_bias = arma::vec3(arma::fill::zeros);
  /// Its deviation on each axis.
  double force_bias_sd = 0.3;
  /// What is added to each rate.
  arma::vec3 rate_bias = arma::vec3(arma::fill::zeros);
  /// Its deviation on each axis.
  double rate_bias_sd = 0.05;
  /// From the IMU to the point that the other sensors measure, along the IMU's axes.
  arma::vec3 lever_arm = arma::vec3(arma::fill::zeros);
  /// Its deviation on each axis.
  double lever_arm_sd = 1;
  /// How far the IMU's clock is ahead of that of the measurements.
  double clock_offset = 0;
  /// Its deviation.
  double clock_offset_sd = 0.2;

  /// Of the constant velocity that stands in where the IMU has no rows, in m^2/s^3.
  double density = 1;
};

/// Where the states of an inertial motion begin, after the position and the velocity on three axes.
namespace inertial_state {
/// A quaternion w, x, y, z, which turns the IMU's axes into x, y and z, or east, north and up.
inline constexpr std::size_t attitude = 6;
/// Three states: what is added to each force.
inline constexpr std::size_t force_bias = 10;
/// Three states: what is added to each rate.
inline constexpr std::size_t rate_bias = 13;
/// Three states: the way from the IMU to the point that is measured.
inline constexpr std::size_t lever_arm = 16;
/// One state: how far the IMU's clock is ahead.
inline constexpr std::size_t clock_offset = 19;
/// How many states there are in all.
inline constexpr std::size_t count = 20;
}  // namespace inertial_state

/// How an IMU is turned.
struct Attitude {
  /// Roll, pitch and yaw.
  arma::vec3 angles;
  /// Their deviations. That of an angle which may be anything is that of a uniform one, 1.81.
  arma::vec3 sd;
  /// It takes a vector along the IMU's axes to one along x, y and z, or east, north and up.
  arma::mat33 rotation;
};

/// Of a state of an inertial motion. Without a covariance, `sd` is NaN. Throws ModelError.
[[nodiscard]] Attitude attitude_of(const arma::vec& state, const arma::mat& covariance = {});

/// The four states of this attitude. For an error of `sd` about each axis, their prior covariance
/// is sd^2 / 4 times the identity.
[[nodiscard]] arma::vec4 quaternion_of(double roll, double pitch, double yaw);

}  // namespace twofilter
