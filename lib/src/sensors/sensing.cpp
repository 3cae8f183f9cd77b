#include "sensors/sensing.hpp"

#include <algorithm>
#include <array>
#include <numbers>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

std::string_view name(Quantity quantity) {
  constexpr std::array names{"x",     "y",     "z",       "vx",        "vy",        "vz",
                             "range", "angle", "azimuth", "elevation", "range-rate"};
  return names.at(static_cast<std::size_t>(quantity));
}

arma::vec measure(const TimedModel& model, const arma::vec& state, double time) {
  const detail::Sensing sensing(model);
  detail::check_matrices(state, "state", {model.motion.states(), 1, 1});
  std::vector<double> values;
  for (const detail::Component& component : sensing.components()) {
    values.push_back(sensing.evaluate(component, state.memptr(), time, nullptr));
  }
  return values;
}

namespace detail {
namespace {

/// Where the motion keeps a quantity, if it is a state. Throws if the motion lacks what it needs.
std::optional<arma::uword> locate(Quantity quantity, const Motion& motion,
                                  const std::string& field) {
  const auto code = static_cast<std::size_t>(quantity);
  const bool direct = quantity < Quantity::range;
  std::size_t axes = direct ? code % 3 + 1 : 1;
  if (quantity == Quantity::angle || quantity == Quantity::azimuth) axes = 2;
  if (quantity == Quantity::elevation) axes = 3;
  const std::size_t derivative = direct ? code / 3 : (quantity == Quantity::range_rate ? 1 : 0);
  if (motion.axes() < axes || motion.states_per_axis() <= derivative) {
    throw ModelError(field, {},
                     text(name(quantity), " needs a motion with ",
                          motion.axes() < axes ? text(axes, " or more axes") : "a velocity"));
  }
  return direct ? std::optional(code % 3 * motion.states_per_axis() + derivative) : std::nullopt;
}

}  // namespace

Sensing::Sensing(const TimedModel& model) : motion_(model.motion) {
  if (model.sensors.empty()) throw ModelError("sensor", {}, "there is none");
  for (std::size_t s = 0; s < model.sensors.size(); ++s) {
    const Sensor& sensor = model.sensors[s];
    const std::string field = "sensor[" + std::to_string(s) + "]";
    if (sensor.measures.empty() == !sensor.function) {
      throw ModelError(field, {}, "must have either `measures` or a `function`");
    }
    const std::size_t count = sensor.function ? sensor.sd.n_elem : sensor.measures.size();
    if (sensor.sd.is_empty()) throw ModelError(field + ".sd", {}, "is missing");
    check_vectors(sensor.sd, field + ".sd", {count, 1, 1});
    check_vectors(sensor.position, field + ".position", {motion_.axes(), 1, 1});
    if (!sensor.angles.empty() && sensor.angles.size() != count) {
      throw ModelError(field + ".angles", {}, text("must have ", count, " entries"));
    }
    for (std::size_t i = 0; i < count; ++i) {
      check_not_negative(field + ".sd", sensor.sd[i]);
      Component component{&sensor, i, sensor.sd[i], !sensor.angles.empty() && sensor.angles[i],
                          {},      {}};
      if (!sensor.function) {
        component.quantity = sensor.measures[i];
        component.state = locate(sensor.measures[i], motion_, field + ".measures");
        component.is_angle =
            component.quantity == Quantity::angle || component.quantity == Quantity::azimuth;
      }
      components_.push_back(component);
    }
  }
}

bool Sensing::is_linear() const {
  return std::ranges::all_of(components_,
                             [](const Component& each) { return each.state.has_value(); });
}

arma::vec Sensing::deviations() const {
  arma::vec result(components_.size());
  std::ranges::transform(components_, result.begin(), &Component::sd);
  return result;
}

double Sensing::residual(const Component& component, double measured, double expected) {
  return component.is_angle ? std::remainder(measured - expected, 2 * std::numbers::pi)
                            : measured - expected;
}

double Sensing::evaluate(const Component& component, const double* state, double time,
                         double* row) const {
  if (row != nullptr) std::fill_n(row, motion_.states(), 0.0);
  if (!component.quantity)
    return evaluate_own(component, arma::vec(state, motion_.states()), time, row);
  if (component.state) {
    if (row != nullptr) row[*component.state] = 1;
    return state[*component.state];
  }

  const std::size_t stride = motion_.states_per_axis();
  const std::size_t axes = std::min<std::size_t>(motion_.axes(), 3);
  const arma::vec& place = component.sensor->position;
  arma::vec3 p(arma::fill::zeros);
  arma::vec3 v(arma::fill::zeros);
  for (std::size_t axis = 0; axis < axes; ++axis) {
    p[axis] = state[axis * stride] - (place.is_empty() ? 0 : place[axis]);
    v[axis] = stride > 1 ? state[axis * stride + 1] : 0;
  }
  // At the sensor itself there is no direction, and so no derivative.
  const auto inverse = [](double x) { return x > 1e-100 ? 1 / x : 0; };
  const double ground = std::hypot(p[0], p[1]);
  const double range = std::hypot(ground, p[2]);
  const arma::vec3 unit = p * inverse(range);
  double value = range;
  arma::vec3 slope = unit;
  if (component.is_angle) {
    const bool anticlockwise = component.quantity == Quantity::angle;
    value = anticlockwise ? std::atan2(p[1], p[0]) : std::atan2(p[0], p[1]);
    slope = arma::vec3{-p[1], p[0], 0} * (inverse(ground * ground) * (anticlockwise ? 1 : -1));
  } else if (component.quantity == Quantity::elevation) {
    value = std::atan2(p[2], ground);
    const double tilt = p[2] * inverse(ground);
    slope = arma::vec3{-p[0] * tilt, -p[1] * tilt, ground} * inverse(range * range);
  } else if (component.quantity == Quantity::range_rate) {
    value = arma::dot(unit, v);
    slope = (v - value * unit) * inverse(range);
  }
  for (std::size_t axis = 0; row != nullptr && axis < axes; ++axis) {
    row[axis * stride] = slope[axis];
    if (component.quantity == Quantity::range_rate) row[axis * stride + 1] = unit[axis];
  }
  return value;
}

double Sensing::evaluate_own(const Component& component, const arma::vec& state, double time,
                             double* row) const {
  const Sensor& sensor = *component.sensor;
  const auto value_at = [&](const arma::vec& where) {
    const arma::vec values = sensor.function(where, time);
    check_matrices(values, "sensor.function", {sensor.sd.n_elem, 1, 1});
    return values[component.index];
  };
  if (row != nullptr && sensor.jacobian) {
    const arma::mat jacobian = sensor.jacobian(state, time);
    check_matrices(jacobian, "sensor.jacobian", {sensor.sd.n_elem, motion_.states(), 1});
    for (arma::uword j = 0; j < state.n_elem; ++j) row[j] = jacobian(component.index, j);
  }
  for (arma::uword j = 0; row != nullptr && !sensor.jacobian && j < state.n_elem; ++j) {
    arma::vec above = state;
    arma::vec below = state;
    above[j] += 1e-5 + 1e-8 * std::abs(state[j]);
    below[j] -= above[j] - state[j];
    row[j] = residual(component, value_at(above), value_at(below)) / (above[j] - below[j]);
  }
  return value_at(state);
}

void Sensing::check(const arma::vec& times, const arma::mat& measurements) const {
  check_times(times);
  if (times.is_empty()) throw DataError("times", {}, "there are none");
  if (measurements.n_rows != components_.size() || measurements.n_cols != times.n_elem) {
    throw DataError(
        "measurements", {},
        text("are ", measurements.n_rows, " x ", measurements.n_cols, ", but there are ",
             components_.size(), " sensor components and ", times.n_elem, " times"));
  }
  check_no_infinity(measurements, "measurements");
}

bool is_separable(const TimedModel& model, const Sensing& sensing) {
  const Motion& motion = model.motion;
  if (!has_independent_axes(motion.kind()) || !sensing.is_linear() || !model.waypoints.empty())
    return false;
  const arma::mat covariance = proper_covariance(prior_of(model), arma::zeros(motion.states()));
  const arma::uword size = motion.states_per_axis();
  for (arma::uword first = size; first < motion.states(); first += size) {
    if (!covariance.submat(first, 0, arma::size(size, first)).is_zero()) return false;
  }
  return true;
}

Prior prior_of(const TimedModel& model) {
  const std::size_t n = model.motion.states();
  if (model.prior) {
    check_vectors(model.prior->mean, "prior.mean", {n, 1, 1});
    check_prior(*model.prior);
    return *model.prior;
  }
  Prior prior{arma::zeros(n), arma::zeros(n, n), std::vector<bool>(n, true)};
  if (!model.motion.is_linear()) {
    prior.diffuse.back() = false;
    prior.covariance.back() = turn_rate_variance;
  }
  return prior;
}

}  // namespace detail
}  // namespace twofilter
