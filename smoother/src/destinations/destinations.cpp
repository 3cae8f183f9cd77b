// A stream whose model has one route for each destination and time of arrival.
#include "twofilter/destinations.hpp"

#include <map>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "filtering/bank_filter.hpp"
#include "saving/fingerprints.hpp"
#include "sensors/facts.hpp"
#include "steps/combinations.hpp"
#include "stream/stream.hpp"
#include "system/traps.hpp"

namespace twofilter {
namespace detail {

/// What never changes in a trip.
struct TripPlan {
  std::size_t destinations = 0;
  /// For each route.
  std::vector<std::size_t> destination_of{};
  std::shared_ptr<const detail::StepModel> model{};
};

}  // namespace detail

namespace {

using detail::TripPlan;

void check_destination(const Destination& given, const std::string& field) {
  detail::check_not_negative(field + ".weight", given.weight);
  const double latest = given.latest_arrival.value_or(given.arrival);
  if (!std::isfinite(given.arrival)) throw ModelError(field + ".arrival", {}, "must be finite");
  if (!std::isfinite(latest) || latest < given.arrival)
    throw ModelError(field + ".latest_arrival", {}, "must be finite, and not before `arrival`");
  if (given.arrival_times == 0) throw ModelError(field + ".arrival_times", {}, "must be 1 or more");
}

TripPlan plan_of(const TimedModel& model, const std::vector<Destination>& destinations) {
  constexpr std::size_t most_routes = 100'000;
  TripPlan plan{destinations.size()};
  std::vector<detail::Route> routes;
  for (std::size_t i = 0; i < destinations.size(); ++i) {
    const Destination& given = destinations[i];
    const std::string field = detail::text("destination[", i, "]");
    check_destination(given, field);
    const double range = given.latest_arrival.value_or(given.arrival) - given.arrival;
    const std::size_t count = range > 0 ? given.arrival_times : 1;
    if (count > most_routes - routes.size()) {
      throw ModelError("destination", {},
                       detail::text("there are more than ", most_routes, " times of arrival"));
    }
    const auto spans = static_cast<double>(count);
    for (std::size_t k = 0; k < count; ++k) {
      const Waypoint end{0, given.mean, given.covariance, given.origin_covariance,
                         given.arrival + range * (static_cast<double>(k) + 0.5) / spans};
      routes.emplace_back(std::vector{end}, field, "arrival", given.weight / spans);
      plan.destination_of.push_back(i);
    }
  }
  if (std::ranges::none_of(routes, [](const detail::Route& route) { return route.weight() > 0; }))
    throw ModelError("destination", {}, "there is none with a weight above 0");
  TimedModel placed = model;
  placed.waypoints = routes[0].waypoints();
  plan.model =
      std::make_shared<detail::StepModel>(model, std::move(routes), detail::place_named(placed));
  detail::check_for_stream(model);
  return plan;
}

}  // namespace

/// A trip at one moment. A push makes another.
class DestinationFilter::Trip {
 public:
  Trip(const TimedModel& model, const std::vector<Destination>& destinations, Lag late,
       std::size_t most_work)
      : plan_(std::make_shared<TripPlan>(plan_of(model, destinations))),
        stream_(plan_->model,
                std::make_shared<detail::StepModel>(model, std::vector<detail::Route>(),
                                                    plan_->model->sensing().near()),
                late, most_work) {}

  [[nodiscard]] const detail::Stream& stream() const { return stream_; }
  void for_each_part(detail::Archive& visit) { visit(stream_); }

  static PushStatus push(std::shared_ptr<const Trip>& trip, double time, std::size_t first_sensor,
                         std::size_t sensors, const arma::vec& values,
                         std::span<const Facts> facts) {
    auto next = std::make_shared<Trip>(*trip);
    const PushStatus status = next->stream_.push(time, first_sensor, sensors, values, facts);
    trip = std::move(next);
    return status;
  }

  [[nodiscard]] arma::vec probabilities() const {
    arma::vec sums(plan_->destinations, arma::fill::zeros);
    for (std::size_t j = 0; const double probability : filter().probabilities(filter().size()))
      sums[destination_of(j++)] += probability;
    return sums;
  }

  [[nodiscard]] ArrivalLaw arrival(std::optional<std::size_t> destination) const {
    const detail::StepModel& model = stream_.model();
    std::map<double, double> sums;
    const auto is_kept = bound_for(destination);
    for (int j = 0; const double probability : filter().probabilities_among(is_kept)) {
      if (is_kept(j))
        sums[model.routes()[j / model.modes()].waypoints()[0].time.value_or(0)] += probability;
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

  [[nodiscard]] TimedEstimate predict(double time, std::optional<std::size_t> destination) const {
    stream_.check_ahead(time);
    return stream_.as_estimate(
        time, filter().predicted_among({stream_.latest_time(), time}, bound_for(destination)));
  }

 private:
  [[nodiscard]] std::size_t destination_of(std::size_t hypothesis) const {
    return plan_->destination_of[hypothesis / stream_.model().modes()];
  }

  [[nodiscard]] const detail::BankFilter& filter() const {
    return dynamic_cast<const detail::BankFilter&>(stream_.line().filter());
  }

  /// Says which hypotheses are.
  [[nodiscard]] std::function<bool(int)> bound_for(std::optional<std::size_t> destination) const {
    if (!destination) return [](int /*hypothesis*/) { return true; };
    const auto first = std::ranges::find(plan_->destination_of, *destination);
    if (first == plan_->destination_of.end() ||
        stream_.model().routes()[first - plan_->destination_of.begin()].weight() == 0)
      throw DataError("destination", {}, detail::text("there is no candidate ", *destination));
    return [this, wanted = *destination](int j) { return destination_of(j) == wanted; };
  }

  std::shared_ptr<const TripPlan> plan_;
  detail::Stream stream_;
};

DestinationFilter::DestinationFilter(const TimedModel& model, std::vector<Destination> destinations)
    : DestinationFilter(model, std::move(destinations), Lag::steps(0)) {}

// NOLINTNEXTLINE(performance-unnecessary-value-param): as the constructor above takes them
DestinationFilter::DestinationFilter(const TimedModel& model, std::vector<Destination> destinations,
                                     Lag late, std::optional<std::size_t> most_work)
    : trip_(detail::without_traps([&] {
        return std::make_shared<Trip>(model, destinations, late,
                                      most_work.value_or(detail::Allowance::unlimited));
      })) {}

std::vector<std::byte> DestinationFilter::save() const {
  const detail::WithoutTraps held;
  auto archive = detail::Archive::for_writing(detail::StreamKind::destinations,
                                              fingerprint_of(trip_->stream().model()));
  Trip(*trip_).for_each_part(archive);
  return archive.finish();
}

DestinationFilter DestinationFilter::restore(const TimedModel& model,
                                             std::vector<Destination> destinations,
                                             std::span<const std::byte> bytes) {
  const detail::WithoutTraps held;
  DestinationFilter filter(model, std::move(destinations));
  auto trip = std::make_shared<Trip>(*filter.trip_);
  auto archive = detail::Archive::for_reading(bytes, detail::StreamKind::destinations,
                                              fingerprint_of(trip->stream().model()));
  trip->for_each_part(archive);
  archive.require_end();
  filter.trip_ = std::move(trip);
  return filter;
}

PushStatus DestinationFilter::push(double time, std::size_t sensor, const arma::vec& values,
                                   const Facts& facts) {
  const detail::WithoutTraps held;
  detail::check_sensor(trip_->stream().model(), sensor);
  return Trip::push(trip_, time, sensor, 1, values, {&facts, 1});
}

PushStatus DestinationFilter::push(double time, const arma::vec& values,
                                   const std::vector<Facts>& facts) {
  const detail::WithoutTraps held;
  const TimedModel& model = trip_->stream().model().given();
  detail::check_facts_count(model, facts.size());
  return Trip::push(trip_, time, 0, model.sensors.size(), values, facts);
}

arma::vec DestinationFilter::probabilities() const {
  const detail::WithoutTraps held;
  return trip_->probabilities();
}
double DestinationFilter::log_likelihood() const {
  const detail::WithoutTraps held;
  return trip_->stream().line().log_likelihood();
}

ArrivalLaw DestinationFilter::arrival(std::optional<std::size_t> destination) const {
  const detail::WithoutTraps held;
  return trip_->arrival(destination);
}

TimedEstimate DestinationFilter::predict(double time,
                                         std::optional<std::size_t> destination) const {
  const detail::WithoutTraps held;
  return trip_->predict(time, destination);
}

Gate DestinationFilter::gate(double time, std::size_t sensor, const Facts& facts) const {
  const detail::WithoutTraps held;
  std::ignore = trip_->stream().latest_time();
  return trip_->stream().gate(time, sensor, facts);
}

}  // namespace twofilter
