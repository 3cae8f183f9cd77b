// The sensors of a TimedModel as one list of scalar components, with their derivatives.
#pragma once

#include <armadillo>
#include <vector>

#include "twofilter/sensors.hpp"

namespace twofilter::detail {

struct Component {
  const Sensor* sensor;
  std::size_t index;  ///< within its sensor
  double sd;
  bool is_angle;
  std::optional<Quantity> quantity;  ///< none for a user's function
  /// The state that it measures directly, if it does.
  std::optional<arma::uword> state;
};

/// Refers to the model, which must outlive it.
class Sensing {
 public:
  /// Throws ModelError.
  explicit Sensing(const TimedModel& model);

  [[nodiscard]] const std::vector<Component>& components() const { return components_; }
  [[nodiscard]] bool is_linear() const;
  [[nodiscard]] arma::vec deviations() const;

  /// The value of one component, and if `row` is given, its derivative by the state. A built-in
  /// sensor allocates nothing.
  double evaluate(const Component& component, const double* state, double time, double* row) const;

  /// measured - expected, the short way round for an angle.
  static double residual(const Component& component, double measured, double expected);

  /// Throws DataError unless there is a row for each component and a column for each time.
  void check(const arma::vec& times, const arma::mat& measurements) const;

 private:
  double evaluate_own(const Component& component, const arma::vec& state, double time,
                      double* row) const;

  const Motion& motion_;
  std::vector<Component> components_;
};

inline arma::vec3 place_of(const Sensor& sensor) {
  return arma::vec(arma::resize(sensor.position, 3, 1));
}

/// Without a prior, a turn rate is of order 1 radian per second or less.
inline constexpr double turn_rate_variance = 1;

/// Whether the motion, the sensors and the prior leave the axes independent of each other.
bool is_separable(const TimedModel& model, const Sensing& sensing);

/// The model's prior, checked, or the one that stands for none.
Prior prior_of(const TimedModel& model);

}  // namespace twofilter::detail
