#include "stream/wide_start.hpp"

#include "sensors/viewpoint.hpp"
#include "timed/no_prior.hpp"

namespace twofilter::detail {
namespace {

/// Calls `visit(component, i, reported)` for each value that is present, number i of its sensor.
template <class Visit>
void for_each_value(const StreamModel& stream, const Arrival& arrival, Visit visit) {
  stream.for_each_sensor(arrival, [&](const Reported& reported) {
    const std::size_t first = stream.sensing.spans()[reported.sensor].first;
    for (std::size_t i = 0; i < reported.count; ++i) {
      if (!std::isnan(reported.values[i]))
        visit(stream.sensing.components()[first + i], i, reported);
    }
  });
}

/// The largest deviation of a length or a state. Facts stand in for what their sensor says.
double unit_of(const StreamModel& stream, const Arrival& arrival) {
  arma::vec deviations = stream.sensing.deviations();
  for_each_value(stream, arrival, [&](const Component&, std::size_t i, const Reported& reported) {
    deviations[stream.sensing.spans()[reported.sensor].first + i] =
        std::sqrt(reported.facts[fact::noise + i * (reported.count + 1)]);
  });
  double unit = 0;
  for (arma::uword i = 0; const Component& each : stream.sensing.components()) {
    if (each.state || each.quantity == Quantity::range || each.quantity >= Quantity::relative_x)
      unit = std::max(unit, deviations[i]);
    ++i;
  }
  return unit > 0 ? unit : 1;
}

/// The place that the arrival shows or, for what it leaves open, one aside from its sensor.
arma::vec3 place_shown(const StreamModel& stream, const Arrival& arrival, double unit) {
  constexpr double any_range = 1e3;  // deviations
  constexpr double any_angle = 0.7;  // on no axis or diagonal
  double range = any_range * unit;
  double angle = any_angle;
  double elevation = 0;
  arma::vec3 relative(arma::fill::zeros);
  const double* facts = nullptr;
  for_each_value(stream, arrival,
                 [&](const Component& component, std::size_t i, const Reported& reported) {
                   if (component.state) return;
                   facts = reported.facts;
                   const double value = reported.values[i];
                   const auto quantity = component.quantity.value_or(Quantity::x);
                   if (quantity == Quantity::range) range = value;
                   if (quantity == Quantity::angle) angle = value;
                   if (quantity == Quantity::azimuth) angle = std::numbers::pi / 2 - value;
                   if (quantity == Quantity::elevation) elevation = value;
                   if (quantity >= Quantity::relative_x) relative[relative_axis(quantity)] = value;
                 });
  if (facts == nullptr || stream.model.motion.axes() == 0) return {0, 0, 0};
  const arma::vec3 direction{std::cos(angle) * std::cos(elevation),
                             std::sin(angle) * std::cos(elevation), std::sin(elevation)};
  const Viewpoint from(facts);
  return from.place() +
         from.to_world(relative.is_zero() ? arma::vec3(range * direction) : relative);
}

}  // namespace

Prior wide_start(const StreamModel& stream, const Arrival& arrival) {
  const double unit = unit_of(stream, arrival);
  Prior prior =
      prior_at_place(stream.model.motion, stream.prior, place_shown(stream, arrival, unit), unit);
  for_each_value(stream, arrival,
                 [&](const Component& component, std::size_t i, const Reported& reported) {
                   if (component.state && stream.prior.diffuse[*component.state])
                     prior.mean[*component.state] = reported.values[i];
                 });
  return prior;
}

void move_off_sensor(const StreamModel& stream, const Arrival& arrival, Numbers& state) {
  const std::size_t stride = stream.model.motion.states_per_axis();
  bool at_sensor = false;
  for_each_value(stream, arrival,
                 [&](const Component& component, std::size_t, const Reported& reported) {
                   const double* place = reported.facts + fact::position;
                   at_sensor = at_sensor || (component.quantity && component.is_angle &&
                                             state[0] == place[0] && state[stride] == place[1]);
                 });
  if (!at_sensor) return;
  const arma::vec3 shown = place_shown(stream, arrival, unit_of(stream, arrival));
  for (std::size_t axis = 0; axis < std::min<std::size_t>(stream.model.motion.axes(), 3); ++axis)
    state[axis * stride] = shown[axis];
}

}  // namespace twofilter::detail
