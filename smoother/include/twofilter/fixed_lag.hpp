// Smoothing as the measurements come in. An estimate matures once the lag has passed, and is then
// what `smooth` would give from all measurements up to that moment.
//
// Memory is bounded by the lag, and the mean cost of a push does not depend on it. A push that
// throws leaves the object as it was. Objects share nothing, so each may have a thread of its own.
#pragma once

#include <armadillo>
#include <cstddef>
#include <memory>
#include <span>

#include "twofilter/sensors.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter {

class Lag {
 public:
  /// An estimate matures when this many measurements come after it.
  [[nodiscard]] static Lag steps(std::size_t count) { return {count, 0}; }
  /// An estimate matures when a measurement is at least this much later.
  [[nodiscard]] static Lag seconds(double time);

  [[nodiscard]] bool has_passed(std::size_t later_steps, double later_time) const noexcept {
    return later_steps >= steps_ && later_time >= seconds_;
  }

 private:
  Lag(std::size_t count, double time) : steps_(count), seconds_(time) {}

  std::size_t steps_;
  double seconds_;
};

struct TimedEstimate {
  double time = 0;
  /// Of the measurement that it belongs to: how many were accepted before that one.
  std::size_t index = 0;
  arma::vec mean{};
  arma::mat covariance{};
};

enum class PushStatus {
  accepted,
  /// Before an estimate that has matured already. Nothing has changed.
  too_old,
};

/// For a motion and its sensors. A nonlinear one is linearised once, as it arrives, by an iterated
/// update; but until the heading of an estimated turn is known, some pushes smooth all measurements
/// so far, up to 400. Without a prior, one a million sensor deviations wide is put about the first
/// measurement.
class FixedLagSmoother {
 public:
  /// Throws ModelError, also for waypoints and for diffuse states in a given prior.
  FixedLagSmoother(const TimedModel& model, Lag lag);
  FixedLagSmoother(FixedLagSmoother&& other) noexcept;
  FixedLagSmoother& operator=(FixedLagSmoother&& other) noexcept;
  ~FixedLagSmoother();

  /// `values` has the components of sensor number `sensor`, with NaN for missing ones. A late
  /// measurement gives what it would have given in order.
  PushStatus push(double time, std::size_t sensor, const arma::vec& values);
  /// The components of all sensors at once, as one step.
  PushStatus push(double time, const arma::vec& values);

  /// Matures all that is left, at the end of a track. Later measurements may still follow.
  void flush();
  /// What the last push or flush matured, in order of time. It lasts until the next.
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  /// How many measurements have yet to mature.
  [[nodiscard]] std::size_t pending() const;
  /// Of all measurements so far.
  [[nodiscard]] double log_likelihood() const;

  // These three throw DataError before the first measurement.

  /// At the time of the latest measurement.
  [[nodiscard]] TimedEstimate filtered() const;
  /// At that time or later.
  [[nodiscard]] TimedEstimate predict(double time) const;
  /// At any time from the last matured estimate on, at a cost that grows with the lag.
  [[nodiscard]] TimedEstimate at(double time) const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// The same for a model of matrices, whose steps come in order. `time` is the step.
class FixedLagStepSmoother {
 public:
  /// Throws ModelError, also if a state is diffuse.
  FixedLagStepSmoother(const Model& model, std::size_t lag);
  FixedLagStepSmoother(FixedLagStepSmoother&& other) noexcept;
  FixedLagStepSmoother& operator=(FixedLagStepSmoother&& other) noexcept;
  ~FixedLagStepSmoother();

  void push(const arma::vec& measurement);
  void flush();
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  [[nodiscard]] TimedEstimate filtered() const;
  /// Of all measurements so far.
  [[nodiscard]] double log_likelihood() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// The same for the fixes of one track, planar or geographic. Positions and estimates are laid out
/// as in Track and SmoothedTrack, with NaN for what the fixes do not yet tell.
class FixedLagTrackSmoother {
 public:
  /// Both noises must be given, and the motion cannot be a turn. There is no search for outliers.
  FixedLagTrackSmoother(std::size_t axes, const TrackOptions& options, Lag lag);
  FixedLagTrackSmoother(FixedLagTrackSmoother&& other) noexcept;
  FixedLagTrackSmoother& operator=(FixedLagTrackSmoother&& other) noexcept;
  ~FixedLagTrackSmoother();

  /// Whether this is a position at all, rather than a gap or a marker such as latitude 91.
  [[nodiscard]] bool is_fix(const arma::vec& position) const;
  PushStatus push(double time, const arma::vec& position);
  void flush();
  [[nodiscard]] std::span<const TimedEstimate> matured() const;
  [[nodiscard]] double log_likelihood() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace twofilter
