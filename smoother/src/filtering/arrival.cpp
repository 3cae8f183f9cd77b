#include "filtering/arrival.hpp"

#include "checks/text.hpp"
#include "sensors/facts.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

std::size_t components_of(const StepModel& model, const Arrival& arrival) {
  const std::vector<SensorSpan>& spans = model.sensing().spans();
  const SensorSpan& last = spans[arrival.first_sensor + arrival.sensors - 1];
  return last.first + last.count - spans[arrival.first_sensor].first;
}

}  // namespace

std::span<const double> own_facts(const StepModel& model, const Arrival& arrival) {
  const std::vector<SensorSpan>& spans = model.sensing().spans();
  const SensorSpan& last = spans[arrival.first_sensor + arrival.sensors - 1];
  const double* all = model.sensing().own_facts().memptr();
  return {all + spans[arrival.first_sensor].facts, all + last.facts + last.facts_size()};
}

void check_sensor(const StepModel& model, std::size_t sensor) {
  const std::size_t count = model.sensing().spans().size();
  if (sensor >= count)
    throw DataError("sensor", {}, text("is ", sensor, ", but there are only ", count));
}

void check_values(const arma::vec& values, std::size_t count, std::optional<std::size_t> step) {
  if (values.n_elem != count)
    throw DataError("values", step, text("are ", values.n_elem, ", but must be ", count));
  if (std::ranges::any_of(values, [](double value) { return std::isinf(value); }))
    throw DataError("values", step, "one is infinite; a missing value is NaN");
}

void read_arrival(const StepModel& model, const arma::vec& values, std::span<const Facts> facts,
                  Arrival& to) {
  if (!std::isfinite(to.time)) throw DataError("time", to.index, "must be finite");
  check_values(values, components_of(model, to), to.index);
  to.values.assign(values.begin(), values.end());
  if (!std::ranges::all_of(facts, is_empty)) {
    const std::span<const double> own = own_facts(model, to);
    to.facts.assign(own.begin(), own.end());
    for_each_reading(model, to, [&](const Reading& reading) {
      read_facts(model.given(), reading.sensor, facts[reading.sensor - to.first_sensor],
                 reading.values, to.index, &to.facts[reading.facts - to.facts.data()]);
    });
  }
  std::ignore = place_shown(model, to);
}

std::optional<Geodetic> place_shown(const StepModel& model, const Arrival& arrival) {
  std::optional<Geodetic> first;
  if (model.earth() == nullptr) return first;
  for_each_reading(model, arrival, [&](const Reading& reading) {
    const std::optional<Geodetic> shown = model.sensing().place_shown(reading, arrival.index);
    if (!first) first = shown;
  });
  return first;
}

bool fits(const StepModel& model, const Arrival& arrival) {
  const std::size_t all = model.sensing().spans().size();
  if (arrival.first_sensor >= all || arrival.sensors == 0 ||
      arrival.sensors > all - arrival.first_sensor)
    return false;
  const auto empty_or = [](const Numbers& list, std::size_t size) {
    return list.empty() || list.size() == size;
  };
  const std::size_t n = model.own_states();
  const auto is_point = [&](const Numbers& list) {
    return empty_or(list, n) || list.size() == n * (n + 1);
  };
  const std::size_t facts = own_facts(model, arrival).size();
  return arrival.values.size() == components_of(model, arrival) && empty_or(arrival.facts, facts) &&
         empty_or(arrival.inputs, model.inputs()) && empty_or(arrival.added_noise, facts) &&
         empty_or(arrival.restart, 2 * model.motion().states()) && is_point(arrival.path) &&
         is_point(arrival.path_before);
}

}  // namespace twofilter::detail
