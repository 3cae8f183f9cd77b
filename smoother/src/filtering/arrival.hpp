// The measurements of one step of a filter, with what has been decided about them.
#pragma once

#include "saving/archive.hpp"
#include "steps/step_model.hpp"

namespace twofilter::detail {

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
  /// Empty, or those of the motion from now on. They are saved only for a motion that has any.
  Numbers inputs{};

  // What the stream has decided. Each list may be empty.

  /// Laid out as the facts, and added to their noise.
  Numbers added_noise{};
  bool is_outlier = false;
  double log_correction = 0;
  /// Where a track that was lost starts afresh: the means of the motion's states, then deviations.
  Numbers restart{};
  /// About which to linearise the motion into this step, and its sensors: the own states, and for
  /// sigma points then their covariance. Without them, the filter goes by its own estimates.
  Numbers path_before{};
  Numbers path{};
  /// The own states between the parts of a step that modes take in several.
  Numbers path_within{};

  void clear_verdict() {
    added_noise.clear();
    is_outlier = false;
    log_correction = 0;
  }

  void for_each_part(Archive& visit) {
    visit(time, index, first_sensor, sensors, values, facts, added_noise, is_outlier,
          log_correction, restart, path_before, path);
    if (visit.format() > 1) visit(path_within);
  }
};

/// Calls `visit(reading)` for each sensor that has a value.
template <class Visit>
void for_each_reading(const StepModel& model, const Arrival& arrival, Visit visit) {
  const Sensing& sensing = model.sensing();
  const double* values = arrival.values.data();
  for (std::size_t i = 0, offset = 0; i < arrival.sensors; ++i) {
    const SensorSpan& span = sensing.spans()[arrival.first_sensor + i];
    const double* facts =
        arrival.facts.empty() ? sensing.own_facts().memptr() + span.facts : &arrival.facts[offset];
    if (any_present(values, span.count)) {
      visit(Reading{arrival.first_sensor + i, span.count, arrival.time, values, facts,
                    arrival.added_noise.empty() ? nullptr : &arrival.added_noise[offset]});
    }
    values += span.count;
    offset += span.facts_size();
  }
}

/// The facts that the arrival's sensors have of themselves.
std::span<const double> own_facts(const StepModel& model, const Arrival& arrival);

// These four throw DataError.

void check_sensor(const StepModel& model, std::size_t sensor);
/// Unless they are so many, and none is infinite.
void check_values(const arma::vec& values, std::size_t count, std::optional<std::size_t> step);
/// `facts` are empty, or one for each of the arrival's sensors.
void read_arrival(const StepModel& model, const arma::vec& values, std::span<const Facts> facts,
                  Arrival& to);
/// As for Sensing.
std::optional<Geodetic> place_shown(const StepModel& model, const Arrival& arrival);

/// Whether its lists have the lengths that they must.
bool fits(const StepModel& model, const Arrival& arrival);

}  // namespace twofilter::detail
