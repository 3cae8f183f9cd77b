#include "sensors/sensing.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/slices.hpp"
#include "motion/axis_motion.hpp"
#include "sensors/viewpoint.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

std::string_view name(Quantity quantity) { return detail::row_of(quantity).name; }

std::string_view name(Linearisation linearisation) {
  return linearisation == Linearisation::jacobian ? "jacobian" : "sigma-points";
}

std::vector<std::string> state_names(const TimedModel& model) {
  const detail::Sensing sensing(model);
  std::vector<std::string> names = model.motion.state_names();
  for (std::size_t i = 0; i < sensing.components().size(); ++i) {
    const detail::Component& component = sensing.components()[i];
    if (!component.bias) continue;
    std::string own = component.quantity != nullptr
                          ? std::string(component.quantity->name)
                          : std::to_string(i - sensing.spans()[component.sensor].first);
    std::ranges::replace(own, '-', '_');
    names.push_back(detail::text("bias", component.sensor, "_", own));
  }
  return names;
}

arma::vec measure(const TimedModel& model, const arma::vec& state, double time) {
  const detail::Sensing sensing(model);
  const std::size_t size = state.n_elem == sensing.states() ? state.n_elem : model.motion.states();
  detail::check_matrices(state, "state", {size, 1, 1});
  const arma::vec whole = arma::resize(state, sensing.states(), 1);
  arma::vec values(sensing.components().size());
  for (std::size_t s = 0; const detail::SensorSpan& span : sensing.spans()) {
    sensing.expect(s++, whole.memptr(), time, sensing.own_facts().memptr() + span.facts,
                   &values[span.first]);
  }
  return values;
}

namespace detail {
namespace {

/// Where the motion keeps a quantity, if it is a state. Throws if the motion lacks what it needs.
std::optional<arma::uword> locate(const QuantityRow& quantity, const Motion& motion,
                                  const std::string& field) {
  const bool lacks_axes = motion.axes() < quantity.axes;
  if (lacks_axes || motion.states_per_axis() <= quantity.derivative) {
    throw ModelError(field, {},
                     text(quantity.name, " needs a motion with ",
                          lacks_axes ? text(quantity.axes, " or more axes") : "a velocity"));
  }
  if (quantity.tells != Tells::state) return {};
  return quantity.axis() * motion.states_per_axis() + quantity.derivative;
}

std::vector<int> bending_states(const Sensor& sensor, const Motion& motion) {
  std::size_t derivatives = 0;
  for (const Quantity quantity : sensor.measures) {
    const QuantityRow& row = row_of(quantity);
    if (row.tells != Tells::state && row.tells != Tells::offset)
      derivatives = std::max(derivatives, row.derivative + 1);
  }
  const std::size_t stride = motion.states_per_axis();
  std::vector<int> states;
  for (std::size_t i = 0; i < motion.states(); ++i) {
    if (sensor.function || (i < motion.axes() * stride && i % stride < derivatives))
      states.push_back(static_cast<int>(i));
  }
  return states;
}

/// Empty, or one for each component.
void check_deviations(const arma::vec& values, const std::string& field, std::size_t count) {
  if (values.is_empty()) return;
  check_vectors(values, field, {count, 1, 1});
  check_not_negative(field, values.min());
}

}  // namespace

Sensing::Sensing(const TimedModel& model) : model_(model) {
  if (model.sensors.empty()) throw ModelError("sensor", {}, "there is none");
  for (const Sensor& sensor : model.sensors)
    add_sensor(sensor, "sensor[" + std::to_string(spans_.size()) + "]");
  check_state_count("sensor.bias_sd", states());
  own_facts_.zeros(spans_.back().facts + spans_.back().facts_size());
  for (std::size_t s = 0; s < spans_.size(); ++s) {
    std::ranges::copy(model.sensors[s].position, &own_facts_[spans_[s].facts + fact::position]);
    for (std::size_t i = spans_[s].first; const double sd : model.sensors[s].sd)
      own_facts_[spans_[s].variance(i++)] = sd * sd;
  }
}

void Sensing::add_sensor(const Sensor& sensor, const std::string& field) {
  if (sensor.measures.empty() == !sensor.function)
    throw ModelError(field, {}, "must have either `measures` or a `function`");
  const std::size_t count = sensor.function ? sensor.sd.n_elem : sensor.measures.size();
  if (sensor.sd.is_empty()) throw ModelError(field + ".sd", {}, "is missing");
  check_deviations(sensor.sd, field + ".sd", count);
  check_deviations(sensor.bias_sd, field + ".bias_sd", count);
  check_deviations(sensor.bias_drift, field + ".bias_drift", count);
  check_vectors(sensor.position, field + ".position", {model_.motion.axes(), 1, 1});
  if (!sensor.angles.empty() && sensor.angles.size() != count)
    throw ModelError(field + ".angles", {}, text("must have ", count, " entries"));

  const std::size_t number = spans_.size();
  spans_.push_back({components_.size(), count,
                    number == 0 ? 0 : spans_.back().facts + spans_.back().facts_size()});
  std::vector<bool>& angles = angles_.emplace_back();
  for (std::size_t i = 0; i < count; ++i) {
    Component component{number, !sensor.angles.empty() && sensor.angles[i]};
    if (!sensor.function) {
      component.quantity = &row_of(sensor.measures[i]);
      component.state = locate(*component.quantity, model_.motion, field + ".measures");
      component.is_angle = component.tells(Tells::bearing);
    }
    const Bias bias{sensor.bias_sd.is_empty() ? 0 : sensor.bias_sd[i],
                    sensor.bias_drift.is_empty() ? 0 : sensor.bias_drift[i]};
    if (bias.sd > 0 || bias.drift > 0) {
      component.bias = states();
      biases_.push_back(bias);
    }
    is_linear_ = is_linear_ && component.state;
    angles.push_back(component.is_angle);
    components_.push_back(component);
  }
  bending_.push_back(bending_states(sensor, model_.motion));
}

bool Sensing::is_linear(std::size_t sensor) const {
  return std::ranges::all_of(
      std::span(components_).subspan(spans_[sensor].first, spans_[sensor].count),
      [](const Component& each) { return each.state.has_value(); });
}

bool Sensing::is_robust() const { return std::ranges::any_of(model_.sensors, &Sensor::robust); }

arma::vec Sensing::deviations() const {
  arma::vec result(components_.size());
  for (std::size_t s = 0; s < spans_.size(); ++s)
    std::ranges::copy(model_.sensors[s].sd, &result[spans_[s].first]);
  return result;
}

arma::mat Sensing::direct_rows() const {
  arma::mat rows(components_.size(), states(), arma::fill::zeros);
  for (arma::uword i = 0; const Component& component : components_) {
    if (component.state) rows(i, *component.state) = 1;
    if (component.bias) rows(i, *component.bias) = 1;
    ++i;
  }
  return rows;
}

Noise Sensing::noise(const arma::mat& facts) const {
  arma::mat variances(components_.size(), facts.n_cols);
  bool is_independent = true;
  for (arma::uword k = 0; is_independent && k < facts.n_cols; ++k) {
    for (const SensorSpan& span : spans_) {
      const double* own = facts.colptr(k) + span.facts + fact::noise;
      for (std::size_t j = 0; j < span.count; ++j, own += span.count) {
        variances.at(span.first + j, k) = own[j];
        for (std::size_t i = 0; i < span.count; ++i)
          is_independent = is_independent && (i == j || own[i] == 0);
      }
    }
  }
  if (is_independent) return Noise::from_variances(variances);
  arma::cube noises(components_.size(), components_.size(), facts.n_cols, arma::fill::zeros);
  for (arma::uword k = 0; k < noises.n_slices; ++k) {
    for (const SensorSpan& span : spans_) {
      const double* own = facts.colptr(k) + span.facts + fact::noise;
      for (std::size_t j = 0; j < span.count; ++j)
        std::copy_n(own + j * span.count, span.count, &noises.at(span.first, span.first + j, k));
    }
  }
  if (noises.n_slices == 1) return slice(noises, 0);
  return noises;
}

/// With `rows`, a built-in sensor also writes its derivatives there.
void Sensing::expect_unbiased(std::size_t sensor, const double* state, double time,
                              const double* facts, double* values, small::Dense* rows) const {
  const Motion& motion = model_.motion;
  const auto count = static_cast<int>(spans_[sensor].count);
  if (const auto& function = model_.sensors[sensor].function) {
    const arma::vec result = function(arma::vec(state, motion.states()), time);
    check_result(result, "sensor.function", count, 1, sensor);
    std::ranges::copy(result, values);
    return;
  }
  const auto stride = static_cast<int>(motion.states_per_axis());
  const int axes = std::min(static_cast<int>(motion.axes()), 3);
  arma::vec3 position(arma::fill::zeros);
  arma::vec3 velocity(arma::fill::zeros);
  for (int axis = 0, at = 0; axis < axes; ++axis, at += stride) {
    position[axis] = state[at];
    velocity[axis] = stride > 1 ? state[at + 1] : 0;
  }
  const Viewpoint viewpoint(facts);
  for (int i = 0; i < count; ++i) {
    const Component& component = components_[spans_[sensor].first + i];
    if (component.state) {
      values[i] = state[*component.state];
      if (rows != nullptr) (*rows)(i, static_cast<int>(*component.state)) = 1;
      continue;
    }
    const Sight sight = viewpoint.see(*component.quantity, position, velocity);
    values[i] = sight.value;
    for (int axis = 0; rows != nullptr && axis < axes; ++axis) {
      (*rows)(i, axis * stride) = sight.by_position[axis];
      if (stride > 1) (*rows)(i, axis * stride + 1) = sight.by_velocity[axis];
    }
  }
}

void Sensing::expect(std::size_t sensor, const double* state, double time, const double* facts,
                     double* values) const {
  expect_unbiased(sensor, state, time, facts, values, nullptr);
  for (std::size_t i = 0; i < spans_[sensor].count; ++i) {
    if (const auto bias = components_[spans_[sensor].first + i].bias) values[i] += state[*bias];
  }
}

LinearSensor Sensing::linearise(std::size_t sensor, const About& where, double time,
                                const double* facts) const {
  const double* about = where.state;
  const small::Dense* spread = where.spread;
  const Sensor& given = model_.sensors[sensor];
  const auto m = static_cast<int>(spans_[sensor].count);
  const auto n = static_cast<int>(model_.motion.states());
  const auto all = static_cast<int>(states());
  LinearSensor result{small::Storage<double>(m), {m, all}, {m, 0}};
  const auto unbiased = [&](const double* state, double* values) {
    expect_unbiased(sensor, state, time, facts, values, nullptr);
  };
  const auto as_function = [&] {
    return VectorFunction{n, m, std::ref(unbiased), &angles_[sensor]};
  };
  const auto padded = [&](const small::Dense& slope) {
    return block<small::Dense>(slope, 0, 0, m, all);
  };
  if (spread != nullptr && !is_linear(sensor)) {
    SigmaFit fit = sigma_point_regression(as_function(), about, *spread);
    result = {std::move(fit.value), padded(fit.slope), std::move(fit.misses)};
  } else {
    expect_unbiased(sensor, about, time, facts, result.expected.data(), &result.rows);
    if (given.function && given.jacobian) {
      const arma::mat jacobian = given.jacobian(arma::vec(about, n), time);
      check_result(jacobian, "sensor.jacobian", m, n, sensor);
      result.rows = padded(small::from_arma(jacobian));
    } else if (given.function) {
      result.rows = padded(central_differences(as_function(), about));
    }
  }
  for (int i = 0; i < m; ++i) {
    const auto bias = components_[spans_[sensor].first + i].bias;
    if (!bias) continue;
    result.expected[i] += about[*bias];
    result.rows(i, static_cast<int>(*bias)) = 1;
  }
  return result;
}

small::Dense Sensing::curvature(std::size_t sensor, const About& about, double time,
                                const double* facts, double* variances) const {
  const auto unbiased = [&](const double* state, double* values) {
    expect_unbiased(sensor, state, time, facts, values, nullptr);
  };
  return curvature_across(
      {static_cast<int>(model_.motion.states()), static_cast<int>(spans_[sensor].count),
       std::ref(unbiased), &angles_[sensor]},
      about, bending_[sensor], variances);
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

}  // namespace detail
}  // namespace twofilter
