// A bank of filters, with one member for each destination and time of arrival.
#include "twofilter/destinations.hpp"

#include <map>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "sensors/facts.hpp"
#include "stream/bridge.hpp"
#include "stream/one_step.hpp"
#include "stream/prediction.hpp"

namespace twofilter {
namespace detail {

struct Hypothesis {
  std::size_t destination;
  double arrival;
};

/// What never changes in a trip.
struct TripPlan {
  std::shared_ptr<const StreamModel> stream;
  std::vector<Destination> destinations;
  std::vector<Hypothesis> hypotheses{};
  arma::vec weights{};
};

}  // namespace detail

namespace {

using detail::Hypothesis, detail::TripPlan;

std::string destination_field(std::size_t i) { return detail::text("destination[", i, "]"); }

void check_trip_model(const TimedModel& model) {
  const Motion& motion = model.motion;
  if (!motion.is_linear() || motion.kind() == MotionKind::discrete_constant_velocity)
    throw ModelError("motion", {}, "must be linear and in continuous time, with no modes");
  if (!model.waypoints.empty())
    throw ModelError("destination", {}, "must be among the candidates, and not in the model");
  if (std::ranges::any_of(model.sensors, &Sensor::robust))
    throw ModelError("sensor.robust", {}, "cannot be used with destinations; gate the plots");
}

void check_destination(const Destination& given, const detail::StreamModel& stream,
                       const std::string& field) {
  const std::size_t n = stream.model.motion.states();
  detail::check_gaussian(given.mean, given.covariance, field, n);
  std::ignore = detail::triangular_factor(given.covariance, {field + ".covariance"});
  detail::check_not_negative(field + ".weight", given.weight);
  const double latest = given.latest_arrival.value_or(given.arrival);
  if (!std::isfinite(given.arrival)) throw ModelError(field + ".arrival", {}, "must be finite");
  if (!std::isfinite(latest) || latest < given.arrival)
    throw ModelError(field + ".latest_arrival", {}, "must be finite, and not before `arrival`");
  if (given.arrival_times == 0) throw ModelError(field + ".arrival_times", {}, "must be 1 or more");
  if (given.origin_covariance.is_empty()) return;
  detail::check_matrices(given.origin_covariance, field + ".origin_covariance", {n, n, 1});
  if (!stream.has_proper_prior())
    throw ModelError(field + ".origin_covariance", {}, "needs a prior with no diffuse state");
}

TripPlan plan_of(const TimedModel& model, std::vector<Destination> destinations) {
  constexpr std::size_t most_hypotheses = 100'000;
  check_trip_model(model);
  TripPlan plan{std::make_shared<detail::StreamModel>(model), std::move(destinations)};
  std::vector<double> weights;
  for (std::size_t i = 0; i < plan.destinations.size(); ++i) {
    const Destination& given = plan.destinations[i];
    check_destination(given, *plan.stream, destination_field(i));
    const double range = given.latest_arrival.value_or(given.arrival) - given.arrival;
    const std::size_t count = range > 0 ? given.arrival_times : 1;
    if (count > most_hypotheses - weights.size()) {
      throw ModelError("destination", {},
                       detail::text("there are more than ", most_hypotheses, " times of arrival"));
    }
    const auto spans = static_cast<double>(count);
    for (std::size_t k = 0; k < count; ++k) {
      plan.hypotheses.push_back(
          {i, given.arrival + range * (static_cast<double>(k) + 0.5) / spans});
      weights.push_back(given.weight / spans);
    }
  }
  plan.weights = arma::vec(weights);
  if (plan.weights.is_zero() || weights.empty())
    throw ModelError("destination", {}, "there is none with a weight above 0");
  plan.weights /= arma::accu(plan.weights);
  std::ignore = detail::bridge_step(model, plan.stream->sensing, 1, 2);  // checks the noise
  return plan;
}

/// Of the state at the start, followed by that on arrival.
arma::mat joint_factor(const arma::mat& start, const Destination& destination,
                       const std::string& field) {
  const arma::uword own = start.n_rows;
  const arma::uword n = destination.mean.n_elem;
  arma::mat joint = arma::resize(start, own + n, own + n);
  if (destination.origin_covariance.is_empty()) {
    joint.submat(own, own, arma::size(n, n)) =
        detail::triangular_factor(destination.covariance, {field + ".covariance"});
    return joint;
  }
  joint = joint * joint.t();
  joint.submat(own, own, arma::size(n, n)) = destination.covariance;
  joint.submat(own, 0, arma::size(n, n)) = destination.origin_covariance;
  try {
    return detail::triangular_factor(arma::symmatl(joint), {field});
  } catch (const ModelError&) {
    throw ModelError(field + ".origin_covariance", {},
                     "is too large for the two covariances that it joins");
  }
}

}  // namespace

/// A trip at one moment. A push makes another.
class DestinationFilter::Trip {
 public:
  explicit Trip(TripPlan plan)
      : plan_(std::make_shared<TripPlan>(std::move(plan))),
        bank_(plan_->weights, arma::zeros(1), arma::zeros(1, 1)) {
    if (const auto time = stream().model.prior_time) start({.time = *time});
  }

  [[nodiscard]] const detail::StreamModel& stream() const { return *plan_->stream; }
  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }

  static PushStatus push(std::shared_ptr<const Trip>& trip, detail::Arrival arrival,
                         const arma::vec& values, std::span<const Facts> facts) {
    arrival.index = trip->accepted_;
    trip->stream().read(values, facts, arrival);
    if (arrival.time < trip->time_.value_or(arrival.time)) return PushStatus::too_old;
    auto next = std::make_shared<Trip>(*trip);
    detail::at_step(arrival.index, [&] { next->take(arrival); });
    trip = std::move(next);
    return PushStatus::accepted;
  }

  [[nodiscard]] arma::vec probabilities() const {
    arma::vec sums(plan_->destinations.size(), arma::fill::zeros);
    for (int j = 0; j < bank_.size(); ++j)
      sums[plan_->hypotheses[j].destination] += bank_.probability(j);
    return sums;
  }

  [[nodiscard]] ArrivalLaw arrival(std::optional<std::size_t> destination) const {
    const detail::Bank bank = given(destination);
    std::map<double, double> sums;
    for (int j = 0; const Hypothesis& each : plan_->hypotheses) {
      if (destination.value_or(each.destination) == each.destination)
        sums[each.arrival] += bank.probability(j);
      ++j;
    }
    ArrivalLaw law{arma::vec(sums.size()), arma::vec(sums.size())};
    for (arma::uword i = 0; const auto& [time, probability] : sums) {
      law.times[i] = time;
      law.probabilities[i++] = probability;
    }
    law.mean = law.times[0] + arma::dot(law.probabilities, law.times - law.times[0]);
    law.sd = std::sqrt(arma::dot(law.probabilities, arma::square(law.times - law.mean)));
    return law;
  }

  [[nodiscard]] detail::Mixture at(double time, std::optional<std::size_t> destination) const {
    if (!time_) throw DataError("measurements", {}, "there are none yet");
    if (!(time >= *time_ && std::isfinite(time)))
      throw DataError("time", {}, "must be finite, and not before the latest measurement");
    return {given(destination).advanced(move_to(time)), stream().sensing.states()};
  }

  [[nodiscard]] TimedEstimate predict(double time, std::optional<std::size_t> destination) const {
    const detail::Mixture law = at(time, destination);
    return {time, std::max<std::size_t>(accepted_, 1) - 1,
            arma::vec(law.mean.data(), law.mean.size()), small::to_arma(law.covariance)};
  }

  [[nodiscard]] std::shared_ptr<const detail::GateParts> gate(double time, std::size_t sensor,
                                                              const Facts& facts) const {
    stream().check_sensor(sensor);
    return detail::gate_parts(plan_->stream, sensor, at(time, {}), time, facts);
  }

 private:
  void start(const detail::Arrival& arrival) {
    const auto [mean, factor] = detail::first_law(stream(), arrival);
    const arma::uword size = mean.n_elem + stream().model.motion.states();
    bank_ = detail::Bank(plan_->weights, arma::zeros(size), arma::zeros(size, size));
    for (int j = 0; const auto& [i, time] : plan_->hypotheses) {
      const Destination& destination = plan_->destinations[i];
      if (time <= arrival.time) {
        throw ModelError(destination_field(i) + ".arrival", {},
                         detail::text("must come after the start of the trip, at ", arrival.time));
      }
      bank_.set(j++, arma::join_cols(mean, destination.mean),
                joint_factor(factor, destination, destination_field(i)));
    }
    time_ = arrival.time;
  }

  void take(const detail::Arrival& arrival) {
    if (!time_) start(arrival);
    bank_ = bank_.advanced(move_to(arrival.time));
    detail::WhiteScalars unused;
    log_likelihood_ +=
        detail::update_bank(stream(), arrival, HUGE_VAL, bank_, unused).log_likelihood;
    time_ = arrival.time;
    ++accepted_;
  }

  [[nodiscard]] detail::BankMove move_to(double time) const {
    const double from = time_.value_or(time);
    detail::BankMove move;
    for (int j = 0; time > from && j < bank_.size(); ++j) {
      move.set_step(j, bank_.size(),
                    detail::bridge_step(stream().model, stream().sensing, time - from,
                                        plan_->hypotheses[j].arrival - from));
    }
    return move;
  }

  [[nodiscard]] detail::Bank given(std::optional<std::size_t> destination) const {
    if (!destination) return bank_;
    if (*destination >= plan_->destinations.size() || plan_->destinations[*destination].weight == 0)
      throw DataError("destination", {}, detail::text("there is no candidate ", *destination));
    detail::Bank bank = bank_;
    bank.keep([&](int j) { return plan_->hypotheses[j].destination == *destination; });
    return bank;
  }

  std::shared_ptr<const TripPlan> plan_;
  detail::Bank bank_;
  std::optional<double> time_;
  double log_likelihood_ = 0;
  std::size_t accepted_ = 0;
};

DestinationFilter::DestinationFilter(const TimedModel& model, std::vector<Destination> destinations)
    : trip_(std::make_shared<Trip>(plan_of(model, std::move(destinations)))) {}

PushStatus DestinationFilter::push(double time, std::size_t sensor, const arma::vec& values,
                                   const Facts& facts) {
  trip_->stream().check_sensor(sensor);
  return Trip::push(trip_, {time, 0, sensor, 1}, values, {&facts, 1});
}

PushStatus DestinationFilter::push(double time, const arma::vec& values,
                                   const std::vector<Facts>& facts) {
  const TimedModel& model = trip_->stream().model;
  detail::check_facts_count(model, facts.size());
  return Trip::push(trip_, {time, 0, 0, model.sensors.size()}, values, facts);
}

arma::vec DestinationFilter::probabilities() const { return trip_->probabilities(); }
double DestinationFilter::log_likelihood() const { return trip_->log_likelihood(); }

ArrivalLaw DestinationFilter::arrival(std::optional<std::size_t> destination) const {
  return trip_->arrival(destination);
}

TimedEstimate DestinationFilter::predict(double time,
                                         std::optional<std::size_t> destination) const {
  return trip_->predict(time, destination);
}

Gate DestinationFilter::gate(double time, std::size_t sensor, const Facts& facts) const {
  return Gate(trip_->gate(time, sensor, facts));
}

}  // namespace twofilter
