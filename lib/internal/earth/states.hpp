// The states of a geographic model in their two forms. Users have latitude and longitude on the
// first two axes, with derivatives and deviations north and east. Estimators have x and y on a
// chart, with derivatives in true metres along the chart's axes. An attitude is relative to those
// same axes. All other states are the same.
#pragma once

#include "earth/chart.hpp"
#include "twofilter/sensors.hpp"

namespace twofilter::detail {

/// A matrix in memory, whose rows belong to the states.
struct StateRowsView {
  double* first;
  std::size_t row_stride;
  std::size_t columns;
  std::size_t column_stride;
};

class ChartStates {
 public:
  ChartStates(Chart chart, const Motion& motion)
      : chart_(std::move(chart)),
        per_axis_(motion.states_per_axis()),
        has_height_(motion.axes() > 2),
        has_attitude_(motion.kind() == MotionKind::inertial) {}

  [[nodiscard]] const Chart& chart() const { return chart_; }
  [[nodiscard]] std::size_t per_axis() const { return per_axis_; }
  [[nodiscard]] bool has_height() const { return has_height_; }
  [[nodiscard]] double height(const double* state) const {
    return has_height_ ? state[2 * per_axis_] : 0;
  }
  [[nodiscard]] Level level(const double* state, std::size_t derivative = 0) const {
    return {state[derivative], state[per_axis_ + derivative]};
  }
  void put_level(double* state, std::size_t derivative, Level value) const {
    state[derivative] = value.real();
    state[per_axis_ + derivative] = value.imag();
  }
  [[nodiscard]] Site site_of(const double* state) const {
    return carrying(chart_.site_at(level(state), height(state)), state);
  }

  /// Both do nothing if there is no attitude. They turn it about the vertical, anticlockwise. The
  /// second adds what a small turn does to this quaternion.
  void turn_attitude(double angle, const StateRowsView& rows) const;
  void add_attitude_turn(double angle, const double* attitude, const StateRowsView& column) const;

  // Each of these changes its argument from the one form to the other.

  Site to_users(double* state) const;
  Site to_chart(double* state) const;
  /// Of small changes of a state at this site. For users, a velocity that is carried along without
  /// turning has not changed.
  void to_users(const Site& site, const StateRowsView& changes) const;
  void to_chart(const Site& site, const StateRowsView& changes) const;
  /// The covariance of so many states, at the one site with those at the other.
  void to_users(const Site& of_rows, const Site& of_columns, double* covariance,
                std::size_t states) const;
  void to_chart(const Site& of_rows, const Site& of_columns, arma::mat& covariance) const;
  /// `covariance` may be null.
  void to_users(double* mean, double* covariance, std::size_t states) const;
  /// A path, one state to a column.
  void to_users(arma::mat& path) const;
  /// Both throw ModelError, for this field.
  void to_chart(arma::mat& path, const std::string& field) const;
  void to_chart(Prior& prior) const;

  /// The derivative of the users' form of so many states by the chart's.
  [[nodiscard]] arma::mat users_by_chart(const Site& site, std::size_t states) const;

 private:
  [[nodiscard]] Site carrying(Site site, const double* state) const;
  /// Adds what a change of the place does to the derivatives, times `sign`.
  void add_spin(const Site& site, const StateRowsView& changes, double sign) const;

  Chart chart_;
  std::size_t per_axis_;
  bool has_height_;
  bool has_attitude_;
};

/// Throws ModelError unless the motion means something on the round Earth.
void check_geographic(const Motion& motion);

/// One that the model itself names: its prior's, a sensor's or a waypoint's.
std::optional<Geodetic> place_named(const TimedModel& model);

/// "lat", "v_north", ... in the place of "x", "vx", ...
void name_geographic_states(const Motion& motion, std::vector<std::string>& names);

}  // namespace twofilter::detail
