// Intent, live: which of several destinations a target is bound for, and when it will arrive.
//
//   twofilter::DestinationFilter trip(model, {north_port, south_port});
//   trip.push(time, plot);
//   // trip.probabilities(), trip.arrival(), trip.predict(time + 600)
//
// Under each destination and time of arrival the target follows the CM_L model of waypoints.hpp.
// docs/manoeuvres.md has more.
#pragma once

#include <armadillo>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "twofilter/fixed_lag.hpp"

namespace twofilter {

/// One place that a target may be bound for, and when it would get there.
struct Destination {
  /// The law of the motion's states on arrival, of any rank.
  arma::vec mean{};
  /// Of those states.
  arma::mat covariance{};
  /// The time of arrival. With `latest_arrival`, any time between the two is as likely.
  double arrival = 0;
  /// The end of that range of times.
  std::optional<double> latest_arrival{};
  /// Its odds against the others, before any measurement.
  double weight = 1;
  /// A range is cut into so many equal spans, and the middle of each stands for it.
  std::size_t arrival_times = 25;
  /// Cov(the state on arrival, the state at the start). Zero if empty.
  arma::mat origin_covariance{};
};

/// When the target will arrive, as a list of possible times.
struct ArrivalLaw {
  /// In rising order, with probabilities that sum to 1.
  arma::vec times{};
  /// One for each time.
  arma::vec probabilities{};
  /// The expected time.
  double mean = 0;
  /// Its deviation.
  double sd = 0;
};

/// The trip starts at the prior's time, or else at the first measurement. Neither the memory nor
/// the cost of a push grows with it. A push that throws leaves the filter as it was. Copies go
/// their own ways.
class DestinationFilter {
 public:
  /// The motion, or each of its modes, must be linear, with noise that reaches every state. Throws
  /// ModelError.
  DestinationFilter(const TimedModel& model, std::vector<Destination> destinations);
  /// It also takes measurements that are late, as a FixedLagSmoother of this lag does. `most_work`
  /// is as for that too.
  DestinationFilter(const TimedModel& model, std::vector<Destination> destinations, Lag late,
                    std::optional<std::size_t> most_work = {});

  /// As for a FixedLagSmoother.
  [[nodiscard]] std::vector<std::byte> save() const;
  /// It needs the model and the destinations that the saved one had.
  [[nodiscard]] static DestinationFilter restore(const TimedModel& model,
                                                 std::vector<Destination> destinations,
                                                 std::span<const std::byte> bytes);

  /// As for a FixedLagSmoother. Without a lag, a measurement before the latest is `too_old`.
  PushStatus push(double time, std::size_t sensor, const arma::vec& values,
                  const Facts& facts = {});
  /// The components of all sensors at once.
  PushStatus push(double time, const arma::vec& values, const std::vector<Facts>& facts = {});

  /// Of each destination, given the measurements so far.
  [[nodiscard]] arma::vec probabilities() const;
  /// Of all measurements so far, over all destinations.
  [[nodiscard]] double log_likelihood() const;

  // These are over all destinations, or given that the target is bound for one of them.

  /// When it will arrive.
  [[nodiscard]] ArrivalLaw arrival(std::optional<std::size_t> destination = {}) const;
  /// At the time of the latest measurement or later. After its arrival the target moves freely.
  /// Throws DataError before the trip has started.
  [[nodiscard]] TimedEstimate predict(double time,
                                      std::optional<std::size_t> destination = {}) const;

  /// For plots at such a time.
  [[nodiscard]] Gate gate(double time, std::size_t sensor, const Facts& facts = {}) const;

 private:
  class Trip;
  std::shared_ptr<const Trip> trip_;
};

}  // namespace twofilter
