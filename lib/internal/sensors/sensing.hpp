// The sensors of a TimedModel, checked: what each would measure of a state, and how that changes
// with the state.
//
// A sensor's *facts* are one run of numbers: its position, velocity and orientation, three each,
// then the covariance of its noise. Those of all sensors, one after another, make a column.
//
// A latitude or a longitude is compared in metres. So its expected value is that of a *reference*
// place in degrees, plus the metres by which the target lies north or east of there. The reference
// is what was measured, or else the target's own place.
#pragma once

#include <armadillo>
#include <numbers>
#include <vector>

#include "earth/states.hpp"
#include "model/linearise.hpp"
#include "sensors/viewpoint.hpp"

namespace twofilter::detail {

/// Where the parts of a sensor's facts begin.
namespace fact {
inline constexpr std::size_t position = 0;
inline constexpr std::size_t velocity = 3;
inline constexpr std::size_t orientation = 6;
inline constexpr std::size_t noise = 9;
/// The latitude of a sensor that has been given no place, since the Earth has no origin.
inline constexpr double nowhere = 1000;
}  // namespace fact

struct Component {
  std::size_t sensor;
  bool is_angle;
  const QuantityRow* quantity = nullptr;  ///< null for a user's function, or a row that is none
  /// The state that it measures directly, if it does, and that of its bias.
  std::optional<arma::uword> state{};
  std::optional<arma::uword> bias{};
  bool is_linear = false;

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

/// What one sensor has measured at one time. Any noise to add is laid out as its facts are.
struct Reading {
  std::size_t sensor;
  std::size_t count;
  double time;
  /// Null for a prediction.
  const double* values;
  const double* facts;
  const double* added_noise = nullptr;

  [[nodiscard]] double variance(std::size_t i) const {
    const std::size_t at = fact::noise + i * (count + 1);
    return facts[at] + (added_noise != nullptr ? added_noise[at] : 0);
  }
};

/// A random walk.
struct Bias {
  double sd;
  double drift;
  bool is_shared;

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
  /// A geographic model gets a chart near the given place, or else near one that it names.
  /// Throws ModelError.
  explicit Sensing(const TimedModel& model, std::optional<Geodetic> near = {});

  /// Null unless the model is geographic.
  [[nodiscard]] const ChartStates* earth() const { return earth_ ? &*earth_ : nullptr; }
  /// Whether its chart lies nowhere in particular.
  [[nodiscard]] bool lacks_place() const { return lacks_place_; }
  /// For its chart, which a model of the same sensors is to share.
  [[nodiscard]] std::optional<Geodetic> near() const {
    return earth_ ? std::optional(earth_->chart().near()) : std::nullopt;
  }

  [[nodiscard]] const std::vector<Component>& components() const { return components_; }
  [[nodiscard]] const std::vector<SensorSpan>& spans() const { return spans_; }
  [[nodiscard]] const std::vector<Bias>& biases() const { return biases_; }
  /// Those of the motion, and the biases.
  [[nodiscard]] std::size_t states() const { return model_.motion.states() + biases_.size(); }
  /// The column that the sensors themselves give.
  [[nodiscard]] const arma::vec& own_facts() const { return own_facts_; }
  [[nodiscard]] bool is_linear() const { return is_linear_; }
  [[nodiscard]] bool is_linear(std::size_t sensor) const;
  /// Whether each component is one of the states.
  [[nodiscard]] bool is_direct() const;
  [[nodiscard]] bool is_robust() const;
  /// The sensors' own, for each component.
  [[nodiscard]] arma::vec deviations() const;
  /// The measurement matrix of the linear components, and of all biases.
  [[nodiscard]] const arma::mat& direct_rows() const { return direct_rows_; }
  /// Of all components, from one column of facts for all steps or one for each.
  [[nodiscard]] Noise noise(const arma::mat& facts) const;

  /// The one with nothing measured, and these facts of that sensor.
  [[nodiscard]] Reading prediction(std::size_t sensor, double time, const double* facts) const {
    return {sensor, spans_[sensor].count, time, nullptr, facts};
  }
  /// Writes the values of a sensor's components without noise.
  void expect(const Reading& reading, const double* state, double* values) const;
  [[nodiscard]] LinearSensor linearise(const Reading& reading, const About& where) const;
  /// As `curvature_across` gives it.
  [[nodiscard]] small::Dense curvature(const Reading& reading, const About& about,
                                       double* variances = nullptr) const;

  // For first paths, which take a chart as flat.

  [[nodiscard]] Viewpoint viewpoint(const double* facts) const;
  /// The state that component i of a reading shows, and its value.
  [[nodiscard]] std::optional<std::pair<arma::uword, double>> state_shown(const Reading& reading,
                                                                          std::size_t i) const;

  // These four are in geographic_values.cpp.

  /// That of a prediction from this state, if the sensor measures in degrees.
  [[nodiscard]] std::optional<Geodetic> reference(std::size_t sensor, const double* state) const;
  /// Change a sensor's values from degrees to how they are compared, and back.
  void to_compared(std::size_t sensor, const Geodetic& reference, double* values) const;
  void to_degrees(std::size_t sensor, const Geodetic& reference, double* values) const;
  /// Where on the Earth the target or the sensor is, if the reading says. Throws DataError if that
  /// is no place.
  [[nodiscard]] std::optional<Geodetic> place_shown(const Reading& reading,
                                                    std::optional<std::size_t> step) const;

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
  [[nodiscard]] Component component_of(const Sensor& sensor, std::size_t i,
                                       const std::string& field) const;
  void expect_unbiased(const Reading& reading, const double* state, double* values,
                       small::Dense* rows) const;
  void expect_on_earth(const Reading& reading, const double* state, double* values,
                       small::Dense* rows) const;
  void put_slopes(const Sight& sight, int row, small::Dense& rows) const;
  /// As a user's function takes it.
  [[nodiscard]] arma::vec users_state(const double* state) const;
  /// With any latitude and longitude among a sensor's values, which may be null.
  [[nodiscard]] Geodetic with_measured(Geodetic place, std::size_t sensor,
                                       const double* values) const;
  void put_place(const Geodetic& place, std::size_t sensor, double* values) const;

  const TimedModel& model_;
  std::optional<ChartStates> earth_;
  bool lacks_place_ = false;
  std::vector<Component> components_;
  std::vector<SensorSpan> spans_;
  std::vector<Bias> biases_;
  // For each sensor: which components wrap, and the states in which it may bend.
  std::vector<std::vector<bool>> angles_;
  std::vector<std::vector<int>> bending_;
  arma::vec own_facts_;
  arma::mat direct_rows_;
  bool is_linear_ = true;
};

/// How many coordinates a sensor's position or velocity must have, if so many are given.
std::size_t position_size(const TimedModel& model, std::size_t given);

/// Whether any of these values is not missing.
inline bool any_present(const double* values, std::size_t count) {
  // The first value nearly always decides, and this way it costs no call.
  return count > 0 &&
         (!std::isnan(values[0]) ||
          std::any_of(values + 1, values + count, [](double value) { return !std::isnan(value); }));
}

}  // namespace twofilter::detail
