// The sensors of a TimedModel, checked: what each would measure of a state, and how that changes
// with the state.
//
// A sensor's *facts* are one run of numbers: its position, velocity and orientation, three each,
// then the covariance of its noise. Those of all sensors, one after another, make a column.
#pragma once

#include <armadillo>
#include <numbers>
#include <vector>

#include "model/linearise.hpp"
#include "sensors/quantities.hpp"

namespace twofilter::detail {

/// Where the parts of a sensor's facts begin.
namespace fact {
inline constexpr std::size_t position = 0;
inline constexpr std::size_t velocity = 3;
inline constexpr std::size_t orientation = 6;
inline constexpr std::size_t noise = 9;
}  // namespace fact

struct Component {
  std::size_t sensor;
  bool is_angle;
  const QuantityRow* quantity = nullptr;  ///< null for a user's function
  /// The state that it measures directly, if it does, and that of its bias.
  std::optional<arma::uword> state{};
  std::optional<arma::uword> bias{};

  [[nodiscard]] bool tells(Tells what) const {
    return quantity != nullptr && quantity->tells == what;
  }
};

/// Where a sensor's components lie among all, and its facts in a column.
struct SensorSpan {
  std::size_t first;
  std::size_t count;
  std::size_t facts;

  [[nodiscard]] std::size_t facts_size() const { return fact::noise + count * count; }
  /// Of a component, counted among all, in a column.
  [[nodiscard]] std::size_t variance(std::size_t component) const {
    return facts + fact::noise + (component - first) * (count + 1);
  }
};

/// A random walk.
struct Bias {
  double sd;
  double drift;

  [[nodiscard]] double added_variance(double dt) const { return drift * drift * dt; }
  [[nodiscard]] double variance_after(double dt) const { return sd * sd + added_variance(dt); }
};

/// measurement = expected + rows (state - about) + noise + misses * white noise
struct LinearSensor {
  small::Storage<double> expected;
  small::Dense rows;
  small::Dense misses;  ///< with no columns, unless it is by sigma points
};

/// Refers to the model, which must outlive it. Built-in sensors allocate nothing on a warm thread.
class Sensing {
 public:
  /// Throws ModelError.
  explicit Sensing(const TimedModel& model);

  [[nodiscard]] const std::vector<Component>& components() const { return components_; }
  [[nodiscard]] const std::vector<SensorSpan>& spans() const { return spans_; }
  [[nodiscard]] const std::vector<Bias>& biases() const { return biases_; }
  /// Those of the motion, and the biases.
  [[nodiscard]] std::size_t states() const { return model_.motion.states() + biases_.size(); }
  /// The column that the sensors themselves give.
  [[nodiscard]] const arma::vec& own_facts() const { return own_facts_; }
  [[nodiscard]] bool is_linear() const { return is_linear_; }
  [[nodiscard]] bool is_linear(std::size_t sensor) const;
  [[nodiscard]] bool is_robust() const;
  /// The sensors' own, for each component.
  [[nodiscard]] arma::vec deviations() const;
  /// The measurement matrix of the components that are states, and of all biases.
  [[nodiscard]] arma::mat direct_rows() const;
  /// Of all components, from one column of facts for all steps or one for each.
  [[nodiscard]] Noise noise(const arma::mat& facts) const;

  /// Writes the values of a sensor's components without noise. `facts` are those of this sensor.
  void expect(std::size_t sensor, const double* state, double time, const double* facts,
              double* values) const;
  [[nodiscard]] LinearSensor linearise(std::size_t sensor, const About& where, double time,
                                       const double* facts) const;
  /// As `curvature_across` gives it.
  [[nodiscard]] small::Dense curvature(std::size_t sensor, const About& about, double time,
                                       const double* facts, double* variances = nullptr) const;

  /// measured - expected, the short way round for an angle.
  static double residual(const Component& component, double measured, double expected) {
    const double miss = measured - expected;
    const bool wraps = component.is_angle && std::abs(miss) > std::numbers::pi;
    return wraps ? std::remainder(miss, 2 * std::numbers::pi) : miss;
  }

  /// Throws DataError unless there is a row for each component and a column for each time.
  void check(const arma::vec& times, const arma::mat& measurements) const;

 private:
  void add_sensor(const Sensor& sensor, const std::string& field);
  void expect_unbiased(std::size_t sensor, const double* state, double time, const double* facts,
                       double* values, small::Dense* rows) const;

  const TimedModel& model_;
  std::vector<Component> components_;
  std::vector<SensorSpan> spans_;
  std::vector<Bias> biases_;
  // For each sensor: which components wrap, and the states in which it may bend.
  std::vector<std::vector<bool>> angles_;
  std::vector<std::vector<int>> bending_;
  arma::vec own_facts_;
  bool is_linear_ = true;
};

/// Whether any of these values is not missing.
inline bool any_present(const double* values, std::size_t count) {
  // The first value nearly always decides, and this way it costs no call.
  return count > 0 &&
         (!std::isnan(values[0]) ||
          std::any_of(values + 1, values + count, [](double value) { return !std::isnan(value); }));
}

}  // namespace twofilter::detail
