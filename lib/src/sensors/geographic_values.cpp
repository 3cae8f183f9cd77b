// The members of Sensing that only a geographic model needs.
#include "checks/text.hpp"
#include "earth/sights.hpp"
#include "sensors/sensing.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

bool is_in_degrees(const Component& component) {
  return component.quantity != nullptr && component.quantity->is_in_degrees();
}

double& degrees_of(Geodetic& place, const Component& component) {
  return component.quantity->axis() == 1 ? place.latitude : place.longitude;
}

}  // namespace

Geodetic Sensing::with_measured(Geodetic place, std::size_t sensor, const double* values) const {
  for (std::size_t i = 0; values != nullptr && i < spans_[sensor].count; ++i) {
    const Component& component = components_[spans_[sensor].first + i];
    if (is_in_degrees(component) && !std::isnan(values[i]))
      degrees_of(place, component) = values[i];
  }
  return place;
}

void Sensing::put_place(const Geodetic& place, std::size_t sensor, double* values) const {
  Geodetic own = place;
  for (std::size_t i = 0; i < spans_[sensor].count; ++i) {
    const Component& component = components_[spans_[sensor].first + i];
    if (is_in_degrees(component) && !std::isnan(values[i])) values[i] = degrees_of(own, component);
  }
}

void Sensing::expect_on_earth(const Reading& reading, const double* state, double* values,
                              small::Dense* rows) const {
  const TargetInSpace target(*earth_, state);
  Geodetic reference = with_measured(target.place(), reading.sensor, reading.values);
  std::optional<Viewpoint> from_reference;
  std::optional<Viewpoint> from_sensor;
  for (std::size_t i = 0; i < reading.count; ++i) {
    const Component& component = components_[spans_[reading.sensor].first + i];
    if (component.state) continue;
    const bool is_own = component.tells(Tells::state);
    if (!is_own && reading.facts[fact::position] == fact::nowhere) {
      throw ModelError(
          text("sensor[", reading.sensor, "].position"), {},
          text("is missing, and on the Earth its ", component.quantity->name, " needs one"));
    }
    std::optional<Viewpoint>& from = is_own ? from_reference : from_sensor;
    const std::array<double, fact::noise> at_rest{reference.latitude, reference.longitude};
    if (!from) from = viewpoint_in_space(is_own ? at_rest.data() : reading.facts);
    const Sight sight = target.seen(*from, *component.quantity);
    values[i] = sight.value + (is_in_degrees(component) ? degrees_of(reference, component) : 0);
    if (rows != nullptr) put_slopes(sight, static_cast<int>(i), *rows);
  }
}

std::optional<Geodetic> Sensing::reference(std::size_t sensor, const double* state) const {
  if (!earth_ || std::ranges::none_of(
                     std::span(components_).subspan(spans_[sensor].first, spans_[sensor].count),
                     is_in_degrees))
    return {};
  return earth_->site_of(state).place;
}

void Sensing::to_compared(std::size_t sensor, const Geodetic& reference, double* values) const {
  const Level way = way_between(reference, with_measured(reference, sensor, values));
  put_place({reference.latitude + way.imag(), reference.longitude + way.real()}, sensor, values);
}

void Sensing::to_degrees(std::size_t sensor, const Geodetic& reference, double* values) const {
  const Geodetic sum = with_measured(reference, sensor, values);
  const Level way(sum.longitude - reference.longitude, sum.latitude - reference.latitude);
  put_place(follow_way(reference, way).place, sensor, values);
}

std::optional<Geodetic> Sensing::place_shown(const Reading& reading,
                                             std::optional<std::size_t> step) const {
  if (!earth_) return {};
  const Geodetic measured =
      with_measured({arma::datum::nan, arma::datum::nan}, reading.sensor, reading.values);
  if (const auto fault = fault_of(measured))
    throw DataError(text("sensor[", reading.sensor, "]"), step, *fault);
  if (!std::isnan(measured.latitude + measured.longitude)) return measured;
  if (reading.facts[fact::position] == fact::nowhere) return {};
  return Geodetic{reading.facts[fact::position], reading.facts[fact::position + 1]};
}

}  // namespace twofilter::detail
