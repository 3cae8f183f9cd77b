// Smoothing as the measurements come in. An estimate matures once the lag has passed, and is then
// what `smooth` would give from all measurements up to that moment.
//
// Memory is bounded, and without modes the mean cost of a push does not depend on the lag. A
// push that throws leaves the object as it was. Streams are values: a copy goes its own way, and
// each object may have a thread of its own. docs/tracking.md shows them inside a tracker.
#pragma once

#include <armadillo>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "twofilter/gate.hpp"
#include "twofilter/sensors.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter {

namespace detail {
class Stream;
}

/// How long an estimate waits for later measurements.
class Lag {
 public:
  /// An estimate matures when this many measurements come after it.
  [[nodiscard]] static Lag steps(std::size_t count) { return {count, 0}; }
  /// An estimate matures when a measurement is at least this much later.
  [[nodiscard]] static Lag seconds(double time);

  /// Whether an estimate matures when so many measurements, and so much time, have come after it.
  [[nodiscard]] bool has_passed(std::size_t later_steps, double later_time) const noexcept {
    return later_steps >= steps_ && later_time >= seconds_;
  }

 private:
  friend class detail::Stream;
  Lag(std::size_t count, double time) : steps_(count), seconds_(time) {}

  std::size_t steps_;
  double seconds_;
};

/// What a stream knows of the state at one time.
struct TimedEstimate {
  /// For a model of matrices, the number of the step.
  double time = 0;
  /// Of the measurement that it belongs to: how many were accepted before that one.
  std::size_t index = 0;
  /// Of the state.
  arma::vec mean{};
  /// Of the state.
  arma::mat covariance{};
  /// Whether a robust sensor's measurement was set aside. Only for an estimate that has matured.
  bool outlier = false;
  /// For a switching motion: one for each mode.
  arma::vec mode_probabilities{};
  /// As in Smoothed, over all the measurements so far.
  double misfit = 0;
  /// Empty, or a sentence on why not to believe this estimate: what `note` and `ambiguity` say of a
  /// Smoothed, or that an option had no effect.
  std::string note{};
};

/// What has become of a measurement. Usually it is `accepted`.
enum class PushStatus {
  accepted,
  /// Before an estimate that has matured already, or before the prior's time. Nothing has changed,
  /// so `matured()` still holds the estimates of the push before: do not use them twice.
  too_old,
  /// Accepted from a robust sensor, but set aside for now. Later measurements may bear it out.
  outlier,
};

/// For a motion and its sensors. While those bend across the spread of the estimate, the stream
/// keeps up to 2,000 measurements, and some pushes smooth them together to linearise them again. So
/// does a push that first determines diffuse states; until then, those are 100,000 sensor
/// deviations wide. An error's step is the `index` that its measurement would have had.
class FixedLagSmoother {
 public:
  /// Throws ModelError, also for a waypoint that has no time, and for diffuse states in a prior
  /// that has one.
  FixedLagSmoother(const TimedModel& model, Lag lag);
  /// No push then spends more than about `most_work` steps of the filter on linearising again and
  /// on judging wild plots, and the stream keeps an eighth as many measurements for that.
  FixedLagSmoother(const TimedModel& model, Lag lag, std::size_t most_work);
  FixedLagSmoother(const FixedLagSmoother& other);
  FixedLagSmoother& operator=(const FixedLagSmoother& other);
  FixedLagSmoother(FixedLagSmoother&& other) noexcept;
  FixedLagSmoother& operator=(FixedLagSmoother&& other) noexcept;
  ~FixedLagSmoother();

  /// The whole stream but its model, as bytes that this and any later release can restore.
  [[nodiscard]] std::vector<std::byte> save() const;
  /// It goes on bit for bit as the saved one would. Throws DataError for bytes that are damaged or
  /// from a newer release, and ModelError for another model. It cannot compare your own functions.
  [[nodiscard]] static FixedLagSmoother restore(const TimedModel& model,
                                                std::span<const std::byte> bytes);

  /// `values` has the components of sensor number `sensor`, with NaN for missing ones. A late
  /// measurement gives what it would have given in order.
  PushStatus push(double time, std::size_t sensor, const arma::vec& values);
  /// The same, with what this measurement brings with it.
  PushStatus push(double time, std::size_t sensor, const arma::vec& values, const Facts& facts);
  /// The components of all sensors at once, as one step, and perhaps the facts of each.
  PushStatus push(double time, const arma::vec& values);
  /// The same, with one entry of `facts` for each sensor.
  PushStatus push(double time, const arma::vec& values, const std::vector<Facts>& facts);
  /// With the inputs of the motion, as in TimedMeasurements. `values` may then be empty.
  PushStatus push(double time, const arma::vec& values, const std::vector<Facts>& facts,
                  const arma::vec& inputs);

  /// Matures all that is left, at the end of a track. Later measurements may still follow.
  void flush();
  /// What the last push or flush matured, in order of time. It lasts until the next that is
  /// accepted: one that is `too_old`, or throws, leaves it as it was.
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  /// How many measurements have yet to mature.
  [[nodiscard]] std::size_t pending() const;
  /// Of all measurements so far.
  [[nodiscard]] double log_likelihood() const;

  /// A measurement before this time is too old. At first that is the prior's time, or -infinity.
  [[nodiscard]] double earliest() const;

  // These throw DataError before the first measurement, unless the prior has a time.

  /// At the time of the latest measurement.
  [[nodiscard]] TimedEstimate filtered() const;
  /// At that time or later.
  [[nodiscard]] TimedEstimate predict(double time) const;
  /// At any time from the last matured estimate on, at a cost that grows with the lag.
  [[nodiscard]] TimedEstimate at(double time) const;
  /// For plots of that sensor at any time from `earliest()` on; a late one costs as `at` does.
  /// Before the first measurement any proper prior will do.
  [[nodiscard]] Gate gate(double time, std::size_t sensor, const Facts& facts = {}) const;

 private:
  std::unique_ptr<detail::Stream> stream_;
};

/// The same for a model of matrices, whose steps come in order. `time` is the step.
class FixedLagStepSmoother {
 public:
  /// Throws ModelError. `robust` is as in SmoothOptions.
  FixedLagStepSmoother(const Model& model, std::size_t lag);
  /// The same, and it may look for wild measurements.
  FixedLagStepSmoother(const Model& model, std::size_t lag, bool robust);
  FixedLagStepSmoother(const FixedLagStepSmoother& other);
  FixedLagStepSmoother& operator=(const FixedLagStepSmoother& other);
  FixedLagStepSmoother(FixedLagStepSmoother&& other) noexcept;
  FixedLagStepSmoother& operator=(FixedLagStepSmoother&& other) noexcept;
  ~FixedLagStepSmoother();

  /// The whole stream but its model, as bytes.
  [[nodiscard]] std::vector<std::byte> save() const;
  /// It needs the model that the saved one had.
  [[nodiscard]] static FixedLagStepSmoother restore(const Model& model,
                                                    std::span<const std::byte> bytes);

  /// That of the next step, with NaN for missing components.
  void push(const arma::vec& measurement);
  /// Matures all that is left.
  void flush();
  /// What the last push or flush matured.
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  /// At the latest step.
  [[nodiscard]] TimedEstimate filtered() const;
  /// Of all measurements so far.
  [[nodiscard]] double log_likelihood() const;

  /// At the latest step or a later one. Throws DataError before the first measurement.
  [[nodiscard]] TimedEstimate predict(std::size_t step) const;
  /// For the measurement of the next step. Before the first, it needs a prior with no diffuse
  /// state.
  [[nodiscard]] Gate gate() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// The same for the fixes of one track, planar or geographic. Positions and estimates are laid out
/// as in Track and SmoothedTrack, with NaN for what the fixes do not yet tell.
class FixedLagTrackSmoother {
 public:
  /// Both noises must be given, and the motion cannot be a turn. Outliers are looked for
  /// only with `robust`, whatever the options say. `every`, `method` and `tolerance` cannot be
  /// honoured, and each estimate's `note` says so if they are set.
  FixedLagTrackSmoother(std::size_t axes, const TrackOptions& options, Lag lag);
  /// The same, and it may look for outliers.
  FixedLagTrackSmoother(std::size_t axes, const TrackOptions& options, Lag lag, bool robust);
  FixedLagTrackSmoother(const FixedLagTrackSmoother& other);
  FixedLagTrackSmoother& operator=(const FixedLagTrackSmoother& other);
  FixedLagTrackSmoother(FixedLagTrackSmoother&& other) noexcept;
  FixedLagTrackSmoother& operator=(FixedLagTrackSmoother&& other) noexcept;
  ~FixedLagTrackSmoother();

  /// The whole stream but its options, as bytes.
  [[nodiscard]] std::vector<std::byte> save() const;
  /// It needs the axes and the options that the saved one had.
  [[nodiscard]] static FixedLagTrackSmoother restore(std::size_t axes, const TrackOptions& options,
                                                     std::span<const std::byte> bytes);

  /// Whether this is a position at all, rather than a gap or a marker such as latitude 91.
  [[nodiscard]] bool is_fix(const arma::vec& position) const;
  /// Whether a push would take it as one. With the option `robust`, a geographic 0,0 far from the
  /// track is none, and nor is a repeat of the last fix at a speed too high for a stop.
  [[nodiscard]] bool is_fix(double time, const arma::vec& position) const;
  /// Takes one row of the track, whether it is a fix or not.
  PushStatus push(double time, const arma::vec& position);
  /// Matures all that is left.
  void flush();
  /// What the last push or flush matured.
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  /// Of all fixes so far.
  [[nodiscard]] double log_likelihood() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace twofilter
