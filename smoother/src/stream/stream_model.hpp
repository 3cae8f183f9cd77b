// What the parts of a timed stream share: its checked model, and its measurements as they arrived.
#pragma once

#include "motion/dynamics.hpp"
#include "stream/archive.hpp"
#include "switching/bank.hpp"

namespace twofilter::detail {

using Numbers = small::Storage<double>;

struct Gaussian {
  explicit Gaussian(std::size_t states)
      : mean(states), covariance(static_cast<int>(states), static_cast<int>(states)) {}

  Numbers mean;
  small::Dense covariance;
};

/// The moments of a mixture, with its parts. Those are empty if there is only the one Gaussian.
struct Mixture : Gaussian {
  Mixture(Gaussian only) : Gaussian(std::move(only)) {}
  /// Of the leading states.
  Mixture(const Bank& bank, std::size_t states);

  Numbers probabilities;
  std::vector<Gaussian> parts;
};

/// While a stream hardly knows its heading, a turn that is linearised once, as each measurement
/// arrives, can lock on to a false rate. So such a run of steps is kept, and from time to time
/// smoothed as a whole, for a better path to linearise about. Steps count from the stream's first.
struct TurnSearch {
  bool open = false;
  std::size_t first = 0;
  /// The end of the steps that were last smoothed.
  std::size_t smoothed = 0;
  bool resting = false;

  void for_each_part(Archive& visit) { visit(open, first, smoothed, resting); }
};

/// A step of the filter follows from the step before and from this alone.
struct Arrival {
  double time = 0;
  std::size_t index = 0;
  /// The values are those of so many sensors, from this one on.
  std::size_t first_sensor = 0;
  std::size_t sensors = 0;
  Numbers values{};
  /// Of those sensors, or empty for their own.
  Numbers facts{};
  /// Whether the values only show where to put the prior that stands in for none.
  bool is_probe = false;

  // What the stream has decided. Each list may be empty.

  /// Laid out as the facts, and added to their noise.
  Numbers added_noise{};
  bool is_outlier = false;
  double log_correction = 0;
  /// Where a track that was lost starts afresh: the means of the motion's states, then deviations.
  Numbers restart{};
  /// About which to linearise the motion into this step, and its sensors.
  Numbers path_before{};
  Numbers path{};
  TurnSearch search{};

  void for_each_part(Archive& visit) {
    visit(time, index, first_sensor, sensors, values, facts, added_noise, is_outlier,
          log_correction, restart, path_before, path, search);
  }
};

/// One sensor's share of an arrival.
struct Reported {
  std::size_t sensor;
  std::size_t count;
  const double* values;
  const double* facts;
  /// Where its facts begin among the arrival's.
  std::size_t offset;
};

/// It never changes, so copies of a stream share it.
struct StreamModel {
  /// Throws ModelError.
  explicit StreamModel(TimedModel given);
  StreamModel(const StreamModel&) = delete;
  StreamModel& operator=(const StreamModel&) = delete;

  [[nodiscard]] Dynamics dynamics() const { return {model, sensing}; }
  [[nodiscard]] bool by_sigma_points() const {
    return model.linearisation == Linearisation::sigma_points;
  }
  [[nodiscard]] bool has_proper_prior() const { return !prior_factor.is_empty(); }
  [[nodiscard]] std::uint64_t fingerprint() const;

  /// Of a run of sensors: how many components they have, and their own facts.
  [[nodiscard]] std::size_t components(std::size_t first_sensor, std::size_t sensors) const;
  [[nodiscard]] std::span<const double> own_facts(std::size_t first_sensor,
                                                  std::size_t sensors) const;
  /// These throw DataError. `facts` are empty, or one for each of the arrival's sensors.
  void check_sensor(std::size_t sensor) const;
  void read(const arma::vec& values, std::span<const Facts> facts, Arrival& to) const;
  /// Whether its lists have the lengths that they must.
  [[nodiscard]] bool fits(const Arrival& arrival) const;

  /// Calls `visit(reported)` for each sensor that has a value.
  template <class Visit>
  void for_each_sensor(const Arrival& arrival, Visit visit) const {
    const double* values = arrival.values.data();
    for (std::size_t i = 0, offset = 0; i < arrival.sensors; ++i) {
      const SensorSpan& span = sensing.spans()[arrival.first_sensor + i];
      const double* facts = arrival.facts.empty() ? sensing.own_facts().memptr() + span.facts
                                                  : &arrival.facts[offset];
      if (any_present(values, span.count))
        visit(Reported{arrival.first_sensor + i, span.count, values, facts, offset});
      values += span.count;
      offset += span.facts_size();
    }
  }

  TimedModel model;
  Sensing sensing;
  /// With the biases. Its motion's states are diffuse if the model has none.
  Prior prior;
  /// Empty if any state is diffuse.
  arma::mat prior_factor;
  bool robust;
};

}  // namespace twofilter::detail
