#include "stream/stream_model.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "sensors/facts.hpp"
#include "stream/prediction.hpp"

namespace twofilter::detail {

Mixture::Mixture(const Bank& bank, std::size_t states)
    : Gaussian(states), parts(bank.size(), Gaussian(states)) {
  const auto count = static_cast<int>(states);
  bank.moments(count, mean.data(), covariance.data());
  for (int j = 0; j < bank.size(); ++j) {
    probabilities.push_back(bank.probability(j));
    bank.moments_of(j, count, parts[j].mean.data(), parts[j].covariance.data());
  }
}

StreamModel::StreamModel(TimedModel given)
    : model(std::move(given)),
      sensing(model),
      prior(dynamics().prior()),
      robust(sensing.is_robust()) {
  if (!model.waypoints.empty())
    throw ModelError("destination", {}, "cannot be used with a fixed lag");
  if (has_diffuse(prior) && model.prior_time)
    throw ModelError("prior.diffuse", {}, "a fixed lag needs a proper prior, if that has a time");
  const arma::mat factor = triangular_factor(
      proper_covariance(prior, arma::zeros(prior.mean.n_elem)), {"prior.covariance"});
  if (!has_diffuse(prior)) prior_factor = factor;
}

// Saved streams hold this, so what a later release adds must leave it alone unless it is used.
std::uint64_t StreamModel::fingerprint() const {
  const Motion& motion = model.motion;
  Fingerprint print;
  for (const std::size_t count : {static_cast<std::size_t>(motion.kind()), motion.axes(),
                                  motion.states(), static_cast<std::size_t>(model.linearisation)})
    print.add(count);
  for (const double value : {motion.density(), motion.time_constant(), motion.turn_rate(),
                             motion.rate_density(), model.prior_time.value_or(arma::datum::nan)})
    print.add(value);
  const auto add_matrices = [&](const Motion& own) {
    if (own.kind() != MotionKind::continuous) return;
    print.add_all(MotionParts::drift(own));
    print.add_all(MotionParts::given_density(own));
  };
  add_matrices(motion);
  if (const ModeSet* set = MotionParts::modes(motion)) print.add_all(set->rates());
  for (const Mode& mode : motion.modes()) {
    const Motion& own = mode.motion;
    print.add_all(std::array{static_cast<double>(own.kind()), static_cast<double>(own.states()),
                             own.density(), own.time_constant(), own.turn_rate(),
                             own.rate_density()});
    add_matrices(own);
  }
  for (const Sensor& sensor : model.sensors) {
    print.add_all(sensor.measures);
    print.add_all(sensor.angles);
    for (const arma::vec* values :
         {&sensor.sd, &sensor.position, &sensor.bias_sd, &sensor.bias_drift})
      print.add_all(*values);
    print.add(sensor.robust ? 1.0 : 0.0);
  }
  if (model.prior) {
    print.add_all(model.prior->mean);
    print.add_all(model.prior->covariance);
    print.add_all(model.prior->diffuse);
  }
  return print.value();
}

std::size_t StreamModel::components(std::size_t first_sensor, std::size_t sensors) const {
  const SensorSpan& last = sensing.spans()[first_sensor + sensors - 1];
  return last.first + last.count - sensing.spans()[first_sensor].first;
}

std::span<const double> StreamModel::own_facts(std::size_t first_sensor,
                                               std::size_t sensors) const {
  const SensorSpan& last = sensing.spans()[first_sensor + sensors - 1];
  const double* all = sensing.own_facts().memptr();
  return {all + sensing.spans()[first_sensor].facts, all + last.facts + last.facts_size()};
}

void StreamModel::check_sensor(std::size_t sensor) const {
  const std::size_t count = model.sensors.size();
  if (sensor >= count)
    throw DataError("sensor", {}, text("is ", sensor, ", but there are only ", count));
}

void StreamModel::read(const arma::vec& values, std::span<const Facts> facts, Arrival& to) const {
  if (!std::isfinite(to.time)) throw DataError("time", to.index, "must be finite");
  check_values(values, components(to.first_sensor, to.sensors), to.index);
  to.values.assign(values.begin(), values.end());
  if (std::ranges::all_of(facts, is_empty)) return;
  const std::span<const double> own = own_facts(to.first_sensor, to.sensors);
  to.facts.assign(own.begin(), own.end());
  for_each_sensor(to, [&](const Reported& reported) {
    read_facts(model, reported.sensor, facts[reported.sensor - to.first_sensor], reported.values,
               to.index, &to.facts[reported.offset]);
  });
}

bool StreamModel::fits(const Arrival& arrival) const {
  const std::size_t all = model.sensors.size();
  if (arrival.first_sensor >= all || arrival.sensors == 0 ||
      arrival.sensors > all - arrival.first_sensor)
    return false;
  const auto empty_or = [](const Numbers& list, std::size_t size) {
    return list.empty() || list.size() == size;
  };
  const std::size_t facts = own_facts(arrival.first_sensor, arrival.sensors).size();
  return arrival.values.size() == components(arrival.first_sensor, arrival.sensors) &&
         empty_or(arrival.facts, facts) && empty_or(arrival.added_noise, facts) &&
         empty_or(arrival.restart, 2 * model.motion.states()) &&
         empty_or(arrival.path, sensing.states()) &&
         empty_or(arrival.path_before, sensing.states());
}

}  // namespace twofilter::detail
