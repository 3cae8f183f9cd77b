#include "sensors/sensing.hpp"

#include <algorithm>
#include <array>
#include <span>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "earth/sights.hpp"
#include "model/slices.hpp"
#include "motion/axis_motion.hpp"
#include "motion/motion_step.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

std::string_view name(Quantity quantity) { return detail::row_of(quantity).name; }

std::string_view name(Linearisation linearisation) {
  return linearisation == Linearisation::jacobian ? "jacobian" : "sigma-points";
}

std::string_view name(Frame frame) { return frame == Frame::plane ? "plane" : "wgs84"; }

std::vector<std::string> state_names(const TimedModel& model) {
  const detail::WithoutTraps held;
  const detail::Sensing sensing(model);
  std::vector<std::string> names = model.motion.state_names();
  if (sensing.earth() != nullptr) detail::name_geographic_states(model.motion, names);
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
  const detail::WithoutTraps held;
  const detail::Sensing sensing(model);
  const std::size_t size = state.n_elem == sensing.states() ? state.n_elem : model.motion.states();
  detail::check_matrices(state, "state", {size, 1, 1});
  arma::vec whole = arma::resize(state, sensing.states(), 1);
  if (sensing.earth() != nullptr) sensing.earth()->to_chart(whole, "state");
  arma::vec values(sensing.components().size());
  for (std::size_t s = 0; const detail::SensorSpan& span : sensing.spans()) {
    double* own = &values[span.first];
    sensing.expect(sensing.prediction(s, time, sensing.own_facts().memptr() + span.facts),
                   whole.memptr(), own);
    if (const auto place = sensing.reference(s, whole.memptr())) sensing.to_degrees(s, *place, own);
    ++s;
  }
  return values;
}

namespace detail {
namespace {

/// Where the motion keeps a quantity, if it is a state. Throws if the motion lacks what it needs.
std::optional<arma::uword> locate(const QuantityRow& quantity, const TimedModel& model,
                                  const std::string& field) {
  const Motion& motion = model.motion;
  if (quantity.frame.value_or(model.frame) != model.frame) {
    throw ModelError(
        field, {},
        text(quantity.name, model.frame == Frame::plane
                                ? " needs the frame wgs84"
                                : " is for a plane; wgs84 has latitude and longitude"));
  }
  const bool lacks_axes = motion.axes() < quantity.axes;
  if (lacks_axes || motion.states_per_axis() <= quantity.derivative) {
    throw ModelError(field, {},
                     text(quantity.name, " needs a motion with ",
                          lacks_axes ? text(quantity.axes, " or more axes") : "a velocity"));
  }
  if (quantity.tells != Tells::state || (model.frame == Frame::wgs84 && quantity.see != nullptr))
    return {};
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
    if (sensor.function || (i < space_axes(motion) * stride && i % stride < derivatives))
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

/// That of a state which a row of a matrix picks, if it is one.
const QuantityRow* quantity_of(arma::uword state, const Motion& motion) {
  const std::size_t stride = motion.states_per_axis();
  if (state >= space_axes(motion) * stride || state % stride > 1) return nullptr;
  return &row_of(static_cast<Quantity>(state / stride + 3 * (state % stride)));
}

void check_position(const TimedModel& model, const arma::vec& position, const std::string& field) {
  check_vectors(position, field, {position_size(model, position.n_elem), 1, 1});
  if (model.frame == Frame::plane || position.is_empty()) return;
  if (const auto fault = fault_of({position[0], position[1]})) throw ModelError(field, {}, *fault);
}

void check_sensor(const TimedModel& model, const Sensor& sensor, std::size_t count,
                  const std::string& field) {
  const bool has_matrix = !sensor.matrix.is_empty();
  if (int(!sensor.measures.empty()) + int(bool(sensor.function)) + int(has_matrix) != 1) {
    throw ModelError(field, {}, "must have either `measures` or a `function`, or else a `matrix`");
  }
  if (has_matrix && model.frame != Frame::plane)
    throw ModelError(field + ".matrix", {}, "cannot add degrees to metres; use `measures`");
  if (has_matrix)
    check_matrices(sensor.matrix, field + ".matrix", {count, model.motion.states(), 1});
  if (sensor.sd.is_empty()) throw ModelError(field + ".sd", {}, "is missing");
  check_deviations(sensor.sd, field + ".sd", count);
  check_deviations(sensor.bias_sd, field + ".bias_sd", count);
  check_deviations(sensor.bias_drift, field + ".bias_drift", count);
  check_position(model, sensor.position, field + ".position");
  if (!sensor.angles.empty() && sensor.angles.size() != count)
    throw ModelError(field + ".angles", {}, text("must have ", count, " entries"));
  if (sensor.bias_shared && arma::any(sensor.bias_drift > 0))
    throw ModelError(field + ".bias_shared", {}, "cannot be used with `bias_drift`");
  if (sensor.bias_shared && !arma::any(sensor.bias_sd > 0))
    throw ModelError(field + ".bias_shared", {}, "needs a `bias_sd`");
}

}  // namespace

std::size_t position_size(const TimedModel& model, std::size_t given) {
  if (model.frame == Frame::plane) return space_axes(model.motion);
  return given == 2 ? 2 : 3;
}

Sensing::Sensing(const TimedModel& model, std::optional<Geodetic> near) : model_(model) {
  if (model.sensors.empty()) throw ModelError("sensor", {}, "there is none");
  if (model.frame == Frame::wgs84) {
    check_geographic(model.motion);
    if (const auto named = place_named(model); named && !near) near = named;
    lacks_place_ = !near;
    earth_.emplace(Chart(near.value_or(Geodetic())), model.motion);
  }
  for (const Sensor& sensor : model.sensors)
    add_sensor(sensor, "sensor[" + std::to_string(spans_.size()) + "]");
  check_state_count("sensor.bias_sd", states());
  own_facts_.zeros(spans_.back().facts + spans_.back().facts_size());
  direct_rows_.zeros(components_.size(), states());
  for (std::size_t s = 0; s < spans_.size(); ++s) {
    const Sensor& sensor = model.sensors[s];
    if (earth_) own_facts_[spans_[s].facts + fact::position] = fact::nowhere;
    std::ranges::copy(sensor.position, &own_facts_[spans_[s].facts + fact::position]);
    for (std::size_t i = spans_[s].first; const double sd : sensor.sd)
      own_facts_[spans_[s].variance(i++)] = sd * sd;
    if (!sensor.matrix.is_empty())
      direct_rows_.submat(spans_[s].first, 0, arma::size(sensor.matrix)) = sensor.matrix;
  }
  for (arma::uword i = 0; const Component& component : components_) {
    if (component.state) direct_rows_(i, *component.state) = 1;
    if (component.bias) direct_rows_(i, *component.bias) = 1;
    ++i;
  }
}

Component Sensing::component_of(const Sensor& sensor, std::size_t i,
                                const std::string& field) const {
  Component component{spans_.size() - 1,
                      sensor.function && !sensor.angles.empty() && sensor.angles[i]};
  if (!sensor.measures.empty()) {
    component.quantity = &row_of(sensor.measures[i]);
    component.state = locate(*component.quantity, model_, field + ".measures");
    component.is_angle = component.tells(Tells::bearing);
    component.is_linear = component.state.has_value();
  } else if (!sensor.function) {
    const arma::uvec used = arma::find(sensor.matrix.row(i));
    component.is_linear = true;
    if (used.n_elem != 1 || sensor.matrix(i, used[0]) != 1) return component;
    component.state = used[0];
    component.quantity = quantity_of(used[0], model_.motion);
  }
  return component;
}

void Sensing::add_sensor(const Sensor& sensor, const std::string& field) {
  const std::size_t count =
      sensor.function ? sensor.sd.n_elem
                      : std::max<std::size_t>(sensor.measures.size(), sensor.matrix.n_rows);
  check_sensor(model_, sensor, count, field);
  spans_.push_back({components_.size(), count,
                    spans_.empty() ? 0 : spans_.back().facts + spans_.back().facts_size()});
  std::vector<bool>& angles = angles_.emplace_back();
  for (std::size_t i = 0; i < count; ++i) {
    Component component = component_of(sensor, i, field);
    const Bias bias{sensor.bias_sd.is_empty() ? 0 : sensor.bias_sd[i],
                    sensor.bias_drift.is_empty() ? 0 : sensor.bias_drift[i], sensor.bias_shared};
    if (bias.sd > 0 || bias.drift > 0) {
      component.bias = states();
      biases_.push_back(bias);
    }
    is_linear_ = is_linear_ && component.is_linear;
    angles.push_back(component.is_angle);
    components_.push_back(component);
  }
  bending_.push_back(bending_states(sensor, model_.motion));
}

bool Sensing::is_linear(std::size_t sensor) const {
  return std::ranges::all_of(
      std::span(components_).subspan(spans_[sensor].first, spans_[sensor].count),
      &Component::is_linear);
}

bool Sensing::is_direct() const {
  return std::ranges::all_of(components_,
                             [](const Component& each) { return each.state.has_value(); });
}

bool Sensing::is_robust() const { return std::ranges::any_of(model_.sensors, &Sensor::robust); }

arma::vec Sensing::deviations() const {
  arma::vec result(components_.size());
  for (std::size_t s = 0; s < spans_.size(); ++s)
    std::ranges::copy(model_.sensors[s].sd, &result[spans_[s].first]);
  return result;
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

Viewpoint Sensing::viewpoint(const double* facts) const {
  if (!earth_) return Viewpoint(facts);
  const Geodetic& near = earth_->chart().near();
  const std::array<double, fact::noise> anywhere{near.latitude, near.longitude};
  return viewpoint_on_chart(earth_->chart(),
                            facts[fact::position] == fact::nowhere ? anywhere.data() : facts);
}

std::optional<std::pair<arma::uword, double>> Sensing::state_shown(const Reading& reading,
                                                                   std::size_t i) const {
  const Component& component = components_[spans_[reading.sensor].first + i];
  if (std::isnan(reading.values[i])) return {};
  if (component.state) return std::pair{*component.state, reading.values[i]};
  if (component.quantity == nullptr || !component.quantity->is_in_degrees()) return {};
  const Level point =
      earth_->chart()
          .site_of(with_measured(earth_->chart().near(), reading.sensor, reading.values))
          .point;
  const std::size_t axis = component.quantity->axis();
  return std::pair{axis * earth_->per_axis(), axis == 0 ? point.real() : point.imag()};
}

arma::vec Sensing::users_state(const double* state) const {
  arma::vec own(state, model_.motion.states());
  if (earth_) earth_->to_users(own.memptr());
  if (has_attitude(model_.motion)) put_attitude(attitude_in(own.memptr()), own.memptr());
  return own;
}

void Sensing::put_slopes(const Sight& sight, int row, small::Dense& rows) const {
  const auto stride = static_cast<int>(model_.motion.states_per_axis());
  for (int axis = 0; axis < static_cast<int>(space_axes(model_.motion)); ++axis) {
    rows(row, axis * stride) = sight.by_position[axis];
    if (stride > 1) rows(row, axis * stride + 1) = sight.by_velocity[axis];
  }
}

/// With `rows`, a built-in sensor also writes its derivatives there.
void Sensing::expect_unbiased(const Reading& reading, const double* state, double* values,
                              small::Dense* rows) const {
  const Motion& motion = model_.motion;
  const auto count = static_cast<int>(reading.count);
  if (const auto& function = model_.sensors[reading.sensor].function) {
    const arma::vec result = function(users_state(state), reading.time);
    check_result(result, "sensor.function", count, 1, reading.sensor);
    std::ranges::copy(result, values);
    return;
  }
  const std::size_t first = spans_[reading.sensor].first;
  for (int i = 0; i < count; ++i) {
    if (!components_[first + i].is_linear) continue;
    values[i] = 0;
    for (int j = 0; j < static_cast<int>(motion.states()); ++j) {
      const double entry = direct_rows_.at(first + i, j);
      if (entry != 0) values[i] += entry * state[j];
      if (rows != nullptr) (*rows)(i, j) = entry;
    }
  }
  if (earth_) return expect_on_earth(reading, state, values, rows);
  const std::size_t stride = motion.states_per_axis();
  arma::vec3 position(arma::fill::zeros);
  arma::vec3 velocity(arma::fill::zeros);
  for (std::size_t axis = 0; axis < space_axes(motion); ++axis) {
    position[axis] = state[axis * stride];
    velocity[axis] = stride > 1 ? state[axis * stride + 1] : 0;
  }
  const Viewpoint viewpoint(reading.facts);
  for (int i = 0; i < count; ++i) {
    if (components_[first + i].is_linear) continue;
    const Sight sight = viewpoint.see(*components_[first + i].quantity, position, velocity);
    values[i] = sight.value;
    if (rows != nullptr) put_slopes(sight, i, *rows);
  }
}

void Sensing::expect(const Reading& reading, const double* state, double* values) const {
  expect_unbiased(reading, state, values, nullptr);
  for (std::size_t i = 0; i < reading.count; ++i) {
    if (const auto bias = components_[spans_[reading.sensor].first + i].bias)
      values[i] += state[*bias];
  }
}

LinearSensor Sensing::linearise(const Reading& given_reading, const About& where) const {
  const double* about = where.state;
  const std::size_t sensor = given_reading.sensor;
  const Sensor& given = model_.sensors[sensor];
  const auto m = static_cast<int>(spans_[sensor].count);
  const auto n = static_cast<int>(model_.motion.states());
  const auto all = static_cast<int>(states());
  LinearSensor result{small::Storage<double>(m), {m, all}, {m, 0}};
  Reading reading = given_reading;
  const auto unbiased = [&](const double* state, double* values) {
    expect_unbiased(reading, state, values, nullptr);
  };
  const auto as_function = [&] {
    return VectorFunction{n, m, std::ref(unbiased), &angles_[sensor]};
  };
  const auto padded = [&](const small::Dense& slope) {
    return block<small::Dense>(slope, 0, 0, m, all);
  };
  if (where.spread != nullptr && !is_linear(sensor)) {
    small::Storage<double> centre(m);  // all points need the same reference
    if (const auto place = reference(sensor, about); place && reading.values == nullptr) {
      put_place(*place, sensor, centre.data());
      reading.values = centre.data();
    }
    SigmaFit fit = sigma_point_regression(as_function(), about, *where.spread);
    result = {std::move(fit.value), padded(fit.slope), std::move(fit.misses)};
  } else {
    expect_unbiased(reading, about, result.expected.data(), &result.rows);
    if (given.function && given.jacobian) {
      arma::mat jacobian = given.jacobian(users_state(about), reading.time);
      check_result(jacobian, "sensor.jacobian", m, n, sensor);
      if (has_attitude(model_.motion)) {
        const arma::mat turns = axes_at(attitude_in(users_state(about).memptr())).tail_cols(3);
        jacobian(arma::span::all, attitude_rows()) =
            jacobian.cols(attitude_rows()) * turns * turns.t();
      }
      if (earth_) jacobian *= earth_->users_by_chart(earth_->site_of(about), n);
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

small::Dense Sensing::curvature(const Reading& reading, const About& about,
                                double* variances) const {
  const auto unbiased = [&](const double* state, double* values) {
    expect_unbiased(reading, state, values, nullptr);
  };
  return curvature_across(
      {static_cast<int>(model_.motion.states()), static_cast<int>(reading.count),
       std::ref(unbiased), &angles_[reading.sensor]},
      about, bending_[reading.sensor], variances);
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
