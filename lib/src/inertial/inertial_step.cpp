// The derivatives are worked out for small *changes* of the IMU's own point: of its position and
// its velocity, of the quaternion's length, and by a turn about the world's axes. The states from
// the biases on keep their places.
#include <GeographicLib/NormalGravity.hpp>

#include "inertial/inertial_motion.hpp"
#include "small/reflections.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

namespace change {
constexpr arma::uword position = 0;
constexpr arma::uword velocity = 3;
constexpr arma::uword length = 6;
constexpr arma::uword turn = 7;
using inertial_state::clock_offset, inertial_state::count, inertial_state::force_bias,
    inertial_state::lever_arm, inertial_state::rate_bias;
}  // namespace change

using ChangeMatrix = arma::mat::fixed<change::count, change::count>;

auto three_by_three(arma::mat& matrix, arma::uword row, arma::uword column) {
  return matrix.submat(row, column, row + 2, column + 2);
}

/// What acts on the IMU beside its readings, along the axes of the plane.
struct Surroundings {
  Surroundings(const ChartStates* earth, const double* state) : height(state[4]) {
    if (earth == nullptr) return;
    const Site site = earth->site_of(state);
    const auto& normal = GeographicLib::NormalGravity::WGS84();
    const double latitude = site.place.latitude;
    const arma::mat33 axes = matrix_of(turn_about_z(std::arg(site.east)));
    normal.Gravity(latitude, height, gravity[1], gravity[2]);
    gravity = axes * gravity;
    const Radii radii(latitude);
    lightening = -2 * gravity[2] / (radii.mean() * stretch_at(site.place));
    spin = normal.AngularVelocity() * axes *
           arma::vec3{0, GeographicLib::Math::cosd(latitude), GeographicLib::Math::sind(latitude)};
    tilting(0, 1) = -1 / (radii.north * stretch_at(site.place));
    tilting(1, 0) = 1 / (radii.east * stretch_at(site.place));
    tilting = axes * tilting * axes.t();
  }

  /// How fast the level axes turn in space, for one who moves at this velocity.
  [[nodiscard]] arma::vec3 turning(const arma::vec3& velocity) const {
    return spin + tilting * velocity;
  }
  /// Of a free fall.
  [[nodiscard]] arma::vec3 acceleration(double at_height, const arma::vec3& velocity) const {
    return gravity + arma::vec3{0, 0, lightening * (at_height - height)} -
           arma::cross(spin + turning(velocity), velocity);
  }

  double height;
  arma::vec3 gravity{0, 0, -standard_gravity};
  /// Of gravity, for each metre of height.
  double lightening = 0;
  arma::vec3 spin = arma::vec3(arma::fill::zeros);
  arma::mat33 tilting = arma::mat33(arma::fill::zeros);
};

/// The IMU on its way through one step.
class ImuPassage {
 public:
  ImuPassage(const InertialParts& parts, const ChartStates* earth, const double* state,
             const Interval& interval, bool has_slopes)
      : model_(parts.model),
        rows_(parts.rows()),
        around_(earth, state),
        state_(state),
        has_slopes_(has_slopes),
        time_(interval.from + state[change::clock_offset]),
        position_{state[0], state[2], state[4]},
        velocity_{state[1], state[3], state[5]},
        attitude_(attitude_in(state)) {
    const ChangeMatrix to_imu = move_along_arm(rows_.covers(time_));
    const arma::vec first_rates = rates();
    follow(time_ + interval.length());
    const arma::vec last_rates = rates();
    const ChangeMatrix from_imu = move_along_arm(false);
    if (!has_slopes_) return;
    // With a clock that is further ahead, the same step starts and ends later.
    slope_.col(change::clock_offset) += last_rates - slope_ * first_rates;
    arma::mat last_noises(change::count, 2, arma::fill::zeros);
    last_noises.col(0) = last_rates;
    last_noises(change::clock_offset, 0) = 1;
    last_noises.col(0) *= model_.clock_drift;
    // The next step forgets the length, so any noise will do that keeps the covariance regular.
    last_noises(change::length, 1) = model_.rate_noise;
    slope_(change::length, change::length) = 0;
    const ChangeMatrix out = states_by_changes(attitude_, 0.5) * from_imu;
    const double length = arma::norm(Quaternion(state + inertial_state::attitude));
    slope_ = out * slope_ * to_imu * states_by_changes(attitude_in(state), 2 / length).t();
    factor_ = out * arma::join_rows(factor_, last_noises * std::sqrt(interval.length()));
  }

  void put_end(double* end) const {
    for (arma::uword i = change::force_bias; i < change::count; ++i) end[i] = state_[i];
    for (arma::uword axis = 0; axis < 3; ++axis) {
      end[2 * axis] = position_[axis];
      end[2 * axis + 1] = velocity_[axis];
    }
    put_attitude(attitude_, end);
  }

  [[nodiscard]] const arma::mat& slope() const { return slope_; }
  [[nodiscard]] const arma::mat& factor() const { return factor_; }

 private:
  [[nodiscard]] arma::vec3 three(arma::uword first) const {
    return {state_[first], state_[first + 1], state_[first + 2]};
  }

  static ChangeMatrix states_by_changes(const Quaternion& attitude, double of_turn) {
    ChangeMatrix matrix(arma::fill::eye);
    matrix.submat(0, 0, 5, 5).zeros();
    for (arma::uword axis = 0; axis < 3; ++axis)
      matrix(2 * axis, change::position + axis) = matrix(2 * axis + 1, change::velocity + axis) = 1;
    matrix(attitude_rows(), attitude_rows()) = of_turn * axes_at(attitude);
    return matrix;
  }

  /// To the IMU or to the end of its lever arm, unless it is there. It returns the derivative.
  ChangeMatrix move_along_arm(bool to_imu) {
    // A single reading of the rate is mostly vibration, so the mean of a moment stands in for it.
    constexpr double moment = 0.05;
    ChangeMatrix slope(arma::fill::eye);
    if (std::exchange(is_at_imu_, to_imu) == to_imu) return slope;
    const arma::mat33 turn = (to_imu ? -1 : 1) * matrix_of(attitude_);
    const arma::vec3 own = three(change::lever_arm);
    const arma::vec3 arm = turn * own;
    const arma::vec3 rate =
        rows_.mean_rate(time_ - moment, time_ + moment) - three(change::rate_bias);
    const arma::vec3 growth = rows_.at(time_ + moment).rate() - rows_.at(time_ - moment).rate();
    const arma::vec3 swing = turn * arma::cross(rate, own);
    position_ += arm;
    velocity_ += swing;
    three_by_three(slope, change::position, change::turn) = -crossing(arm);
    three_by_three(slope, change::position, change::lever_arm) = turn;
    three_by_three(slope, change::velocity, change::turn) = -crossing(swing);
    three_by_three(slope, change::velocity, change::lever_arm) = turn * crossing(rate);
    three_by_three(slope, change::velocity, change::rate_bias) = turn * crossing(own);
    slope.col(change::clock_offset).subvec(change::velocity, change::velocity + 2) =
        turn * arma::cross(growth, own) / (2 * moment);
    return slope;
  }

  /// The changes in a second, as they are now.
  [[nodiscard]] arma::vec rates() const {
    arma::vec all(change::count, arma::fill::zeros);
    all.head(3) = velocity_;
    if (!has_slopes_ || !is_at_imu_) return all;
    const ImuRows::Row row = rows_.at(time_);
    const arma::mat33 turn = matrix_of(attitude_);
    all.subvec(change::velocity, change::velocity + 2) =
        turn * (row.force() - three(change::force_bias)) +
        around_.acceleration(position_[2], velocity_);
    all.subvec(change::turn, change::turn + 2) =
        turn * (row.rate() - three(change::rate_bias)) - around_.turning(velocity_);
    return all;
  }

  void follow(double end) {
    constexpr double longest_part = 1.25;  // in which the Earth's terms and the noise are steady
    while (time_ < end) {
      const double edge = std::min(rows_.next_edge(time_), end);
      const double parts = rows_.covers(time_) ? std::ceil((edge - time_) / longest_part) : 0;
      const double to = parts > 1 ? time_ + (edge - time_) / parts : edge;
      if (parts > 1) check_interruption();
      if (is_at_imu_ != (parts > 0)) cross_edge();
      parts > 0 ? integrate(to) : coast(to - time_);
      time_ = to > time_ ? to : edge;
    }
  }

  /// Without rows it is the end of the lever arm that coasts, so that the attitude has no effect.
  void cross_edge() {
    ChangeMatrix slope = move_along_arm(!is_at_imu_);
    slope.col(change::clock_offset).head(change::clock_offset).zeros();  // the edge does not move
    if (has_slopes_) add_part(slope, arma::zeros(change::count, change::count));
  }

  void coast(double dt) {
    constexpr double any_turn = 1;  // radians in a second
    position_ += dt * velocity_;
    if (!has_slopes_) return;
    ChangeMatrix slope(arma::fill::eye);
    three_by_three(slope, change::position, change::velocity).diag().fill(dt);
    const arma::mat33 none(arma::fill::zeros);
    add_part(slope, noise_over(dt, model_.density, any_turn * any_turn, none, none));
  }

  void integrate(double to) {
    const double dt = to - time_;
    const Increments sums =
        rows_.increments(time_, to, three(change::force_bias), three(change::rate_bias));
    const arma::mat33 turn = matrix_of(attitude_);
    const arma::vec3 pushed = turn * sums.velocity;
    const arma::vec3 moved = turn * sums.position;
    const arma::vec3 gain = pushed + dt * around_.gravity;
    const arma::vec3 mean_velocity = velocity_ + gain / 2;
    const arma::vec3 turning = around_.turning(mean_velocity);
    const double rise = dt * mean_velocity[2];
    const arma::vec3 fall = around_.acceleration(position_[2] + rise / 2, mean_velocity);
    position_ += dt * velocity_ + moved - dt / 3 * arma::cross(turning, moved) +
                 dt * dt / 2 * around_.acceleration(position_[2] + rise / 3, velocity_ + gain / 3);
    velocity_ += pushed - dt / 2 * arma::cross(turning, pushed) + dt * fall;
    const Quaternion back = turn_by(-dt * turning);
    attitude_ = arma::normalise(product(back, product(attitude_, sums.turn)));
    if (!has_slopes_) return;

    ChangeMatrix slope(arma::fill::eye);
    const auto put = [&](arma::uword row, arma::uword column, const arma::mat33& part) {
      three_by_three(slope, row, column) += part;
    };
    const arma::mat33 deflection =
        crossing(mean_velocity + pushed / 2) * around_.tilting - crossing(around_.spin + turning);
    put(change::position, change::velocity, dt * (arma::eye(3, 3) + dt / 2 * deflection));
    put(change::position, change::turn, -crossing(moved));
    put(change::position, change::force_bias, -turn * sums.turned_twice);
    put(change::position, change::rate_bias, turn * sums.position_by_rate_bias);
    put(change::velocity, change::velocity, dt * deflection);
    put(change::velocity, change::turn, -crossing(pushed));
    put(change::velocity, change::force_bias, -turn * sums.turned);
    put(change::velocity, change::rate_bias, turn * sums.velocity_by_rate_bias);
    put(change::turn, change::velocity, -dt * around_.tilting);
    put(change::turn, change::turn, -dt * crossing(turning));
    put(change::turn, change::rate_bias, -turn * sums.turned);
    slope(change::position + 2, change::position + 2) += dt * dt / 2 * around_.lightening;
    slope(change::velocity + 2, change::position + 2) = dt * around_.lightening;
    add_part(slope, noise_over(dt, std::pow(model_.force_noise, 2) + sums.velocity_variance / dt,
                               std::pow(model_.rate_noise, 2) + sums.turn_variance / dt,
                               crossing(pushed / dt), turn * sums.turned / dt));
  }

  /// (45), by Gauss's rule of three points. The force and the turn's matrix are their means.
  [[nodiscard]] arma::mat noise_over(double dt, double force_density, double rate_density,
                                     const arma::mat33& force, const arma::mat33& turn) const {
    const double aside = std::sqrt(0.15);
    const arma::mat33 one(arma::fill::eye);
    arma::mat factor(change::count, 36, arma::fill::zeros);
    arma::uword column = 0;
    for (const auto& [share, weight] :
         {std::pair{0.5 - aside, 5.0}, {0.5, 8.0}, {0.5 + aside, 5.0}}) {
      const double left = share * dt;
      const double root = std::sqrt(weight / 18 * dt);
      // Each source has its own state, and reaches the velocity after so many integrations.
      const auto add = [&](arma::uword state, double sd, const arma::mat33& effect, int depth) {
        const double reached = root * sd * std::pow(left, depth) / std::max(depth, 1);
        three_by_three(factor, state, column) = root * sd * one;
        three_by_three(factor, change::velocity, column) = reached * effect;
        three_by_three(factor, change::position, column) = reached * left / (depth + 1) * effect;
        column += 3;
      };
      add(change::velocity, std::sqrt(force_density), one, 0);
      add(change::turn, std::sqrt(rate_density), -force, 1);
      add(change::force_bias, model_.force_bias_drift, -turn, 1);
      three_by_three(factor, change::turn, column) = -root * model_.rate_bias_drift * left * turn;
      add(change::rate_bias, model_.rate_bias_drift, force * turn, 2);
    }
    return factor;
  }

  void add_part(const ChangeMatrix& slope, arma::mat noise) {
    if (factor_.n_cols == 0) {
      slope_ = slope;
      factor_ = std::move(noise);
      return;
    }
    slope_ = slope * slope_;
    factor_ =
        small::to_arma(triangularised(small::from_arma(arma::join_rows(slope * factor_, noise))));
  }

  const ImuModel& model_;
  const ImuRows& rows_;
  Surroundings around_;
  const double* state_;
  bool has_slopes_;
  /// By the IMU's clock.
  double time_;
  /// Whether the position and the velocity are its own, or those of the end of its lever arm.
  bool is_at_imu_ = false;
  arma::vec3 position_;
  arma::vec3 velocity_;
  Quaternion attitude_;
  ChangeMatrix slope_ = ChangeMatrix(arma::fill::eye);
  arma::mat factor_ = arma::mat(change::count, 0);
};

}  // namespace

void advance_inertial(const InertialParts& parts, const ChartStates* earth, const double* state,
                      const Interval& interval, double* next) {
  ImuPassage(parts, earth, state, interval, false).put_end(next);
}

LinearStep inertial_step(const InertialParts& parts, const ChartStates* earth, const double* about,
                         const Interval& interval) {
  constexpr auto n = static_cast<int>(inertial_state::count);
  small::Storage<double> next(n);
  if (interval.length() == 0) return {small::identity<small::Dense>(n), {n, n}, std::move(next)};
  const ImuPassage passage(parts, earth, about, interval, true);
  passage.put_end(next.data());
  return through(
      small::from_arma(passage.slope()),
      triangularised(small::Lower<double, int>(n, n), small::from_arma(passage.factor())), about,
      std::move(next));
}

}  // namespace twofilter::detail
