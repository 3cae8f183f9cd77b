// Motion in continuous time, as a transition F(dt) and a noise Q(dt) that are exact for any dt.
//
// States go axis by axis: x, vx, (ax,) y, vy, ... A `density` is the spectral density of the white
// noise that drives the last state of each axis: in m^2/s^3 for constant velocity.
#pragma once

#include <armadillo>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "twofilter/imu.hpp"
#include "twofilter/model.hpp"

namespace twofilter {

namespace detail {
struct InertialParts;
struct MotionParts;
class ModeSet;
}  // namespace detail

struct Mode;

/// Which of the functions of Motion has made one. An estimated turn is a `coordinated_turn` too.
enum class MotionKind {
  random_walk,
  constant_velocity,
  discrete_constant_velocity,
  constant_acceleration,
  singer,
  ornstein_uhlenbeck,
  coordinated_turn,
  continuous,
  function,
  switching,
  inertial,
};

/// As in files and flags: "constant-velocity", ...
[[nodiscard]] std::string_view name(MotionKind kind);

/// A motion of your own, linear or not. Its functions are never called with a `dt` of zero.
struct MotionFunction {
  /// How many states there are.
  std::size_t states = 0;
  /// Where the state gets to in `dt`, without noise.
  std::function<arma::vec(const arma::vec& state, double dt)> function{};
  /// The covariance that a step of `dt` adds, of any rank.
  std::function<arma::mat(double dt)> noise{};
  /// The derivative of `function` by the state. If empty, central differences are taken.
  std::function<arma::mat(const arma::vec& state, double dt)> jacobian{};
  /// With `axes`, the leading states are laid out as above, and built-in sensors can measure them.
  std::size_t axes = 0;
  /// Such as 2, for a position and a velocity.
  std::size_t states_per_axis = 2;
  /// Empty, or for each state whether it is an angle in radians, which `function` may wrap. Its
  /// estimates are continuous, and so count whole turns.
  std::vector<bool> angles{};

  // Each of these three may take the place of the function of that name. It also gets the `time`
  // at which the step starts, and the `inputs` that hold through it, such as odometry.

  /// In place of `function`.
  std::function<arma::vec(const arma::vec& state, double dt, double time, const arma::vec& inputs)>
      timed_function{};
  /// In place of `noise`.
  std::function<arma::mat(double dt, double time, const arma::vec& inputs)> timed_noise{};
  /// In place of `jacobian`.
  std::function<arma::mat(const arma::vec& state, double dt, double time, const arma::vec& inputs)>
      timed_jacobian{};
  /// How many inputs there are.
  std::size_t inputs = 0;
};

/// Made by the named functions, which throw ModelError. The first three axes are x, y and z,
/// and any others are x3, x4, ...
class Motion {
 public:
  /// Each axis has a position alone, which wanders.
  [[nodiscard]] static Motion random_walk(std::size_t axes, double density);
  /// Each axis has a position and a velocity, which wanders.
  [[nodiscard]] static Motion constant_velocity(std::size_t axes, double density);
  /// One acceleration of this variance is held through each step, so Q has rank 1 per axis.
  [[nodiscard]] static Motion discrete_constant_velocity(std::size_t axes, double variance);
  /// Each axis also has an acceleration, which wanders.
  [[nodiscard]] static Motion constant_acceleration(std::size_t axes, double density);
  /// The acceleration decays. Its steady variance is density * time_constant / 2.
  [[nodiscard]] static Motion singer(std::size_t axes, double density, double time_constant);
  /// The velocity decays: the integrated Ornstein-Uhlenbeck process.
  [[nodiscard]] static Motion ornstein_uhlenbeck(std::size_t axes, double density,
                                                 double time_constant);
  /// Any of the six above. `time_constant` is passed over by those that have none.
  [[nodiscard]] static Motion of_kind(MotionKind kind, std::size_t axes, double density,
                                      double time_constant = 0);
  /// Turns anticlockwise in x and y, at `rate` radians per second. Other axes have constant
  /// velocity.
  [[nodiscard]] static Motion coordinated_turn(std::size_t axes, double density, double rate);
  /// The rate is one more state, the last, and a random walk. This motion is not linear. The rate
  /// is held through each step, and the noise of the other states is that of constant velocity.
  [[nodiscard]] static Motion estimated_turn(std::size_t axes, double density, double rate_density);
  /// dx/dt = drift x + white noise of this spectral density, by Van Loan's method. With `axes`,
  /// the states are laid out as above, and the built-in sensors can measure them.
  [[nodiscard]] static Motion continuous(const arma::mat& drift, const arma::mat& density,
                                         std::size_t axes = 0);
  /// A motion of your own.
  [[nodiscard]] static Motion from_function(MotionFunction own);
  /// The target is in one of these modes at a time, and switches at random. Entry (i, j) of `rates`
  /// is how often per second it goes from i to j, in place of each mode's `stay`. This motion has
  /// the states of all its modes, and no step of its own: see docs/manoeuvres.md.
  [[nodiscard]] static Motion switching(std::vector<Mode> modes, const arma::mat& rates = {});
  /// On three axes, as the readings of an IMU tell. Its further states are those of
  /// `inertial_state`. A prior may leave out all of those, or all after the attitude.
  [[nodiscard]] static Motion inertial(const Imu& imu, const ImuModel& model = {});

  /// Which function has made it.
  [[nodiscard]] MotionKind kind() const noexcept { return kind_; }
  /// It is 0 if the states are not laid out by axes.
  [[nodiscard]] std::size_t axes() const noexcept { return axes_; }
  /// Such as 2, for a position and a velocity.
  [[nodiscard]] std::size_t states_per_axis() const noexcept { return per_axis_; }
  /// How many states it has in all.
  [[nodiscard]] std::size_t states() const noexcept { return drift_.n_rows; }
  /// Such as "x", "vx", "y", "vy".
  [[nodiscard]] std::vector<std::string> state_names() const;
  /// Whether each step is a matrix that does not depend on the state.
  [[nodiscard]] bool is_linear() const noexcept {
    return !rate_density_ && !own_ && !modes_ && !inertial_;
  }
  /// The parameters that it was made from, or 0 where it has none.
  [[nodiscard]] double density() const noexcept { return density_; }
  /// That of `singer` and `ornstein_uhlenbeck`.
  [[nodiscard]] double time_constant() const noexcept { return time_constant_; }
  /// That of `coordinated_turn`.
  [[nodiscard]] double turn_rate() const noexcept { return rate_; }
  /// That of `estimated_turn`.
  [[nodiscard]] double rate_density() const noexcept { return rate_density_.value_or(0); }
  /// Empty unless it is a switching motion.
  [[nodiscard]] std::span<const Mode> modes() const noexcept;

  /// F(dt), of a linear motion. `dt` may be zero, but not negative.
  [[nodiscard]] arma::mat transition(double dt) const;
  /// Q(dt), of any but a switching or an inertial one.
  [[nodiscard]] arma::mat noise(double dt) const;
  /// A lower triangular factor of Q(dt).
  [[nodiscard]] arma::mat noise_factor(double dt) const;
  /// Where the state gets to without noise, and the derivative of that. For any but a switching
  /// one.
  [[nodiscard]] arma::vec advance(const arma::vec& state, double dt) const;
  /// The derivative of `advance` by the state.
  [[nodiscard]] arma::mat jacobian(const arma::vec& state, double dt) const;

  /// The transition equation of a linear motion between these times, which must not decrease.
  [[nodiscard]] Equation between(const arma::vec& times) const;

 private:
  friend struct detail::MotionParts;

  Motion(MotionKind kind, std::size_t axes, double density, double time_constant = 0);

  MotionKind kind_;
  std::size_t axes_;
  std::size_t per_axis_;
  double density_;
  double time_constant_;
  double rate_ = 0;
  std::optional<double> rate_density_;
  arma::mat drift_;
  arma::mat diffusion_;
  arma::mat given_density_;
  std::shared_ptr<const MotionFunction> own_;
  std::shared_ptr<const detail::ModeSet> modes_;
  std::shared_ptr<const detail::InertialParts> inertial_;
};

/// One of the motions that a target switches between.
struct Mode {
  /// It names the mode's probability in output.
  std::string name;
  /// It cannot switch itself.
  Motion motion;
  /// The mean time in this mode, in seconds. Each of the others is then equally likely to follow.
  double stay = 0;
};

}  // namespace twofilter
