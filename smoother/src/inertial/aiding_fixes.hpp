// The fixes of a track as the steps and the sensors of a timed model, on one chart.
#pragma once

#include "timed/alignment.hpp"
#include "twofilter/tracks.hpp"

namespace twofilter::detail {

/// With fewer, an IMU is not used.
inline constexpr std::ptrdiff_t least_fixes = 10;
/// For all passes but the last.
inline constexpr SmoothOptions working_options{.method = Method::likelihood, .tolerance = 1e-3};

/// The sensors, and where their rows begin among the values.
enum FixSensor : std::size_t { level_sensor, height_sensor, velocity_sensor, fix_sensors };
inline constexpr std::array<arma::uword, fix_sensors + 1> fix_rows{0, 2, 3, 5};

struct AidingFixes {
  /// `alone` is the track as it was smoothed by itself, row by row. What that has set aside stays
  /// out. There are further steps at the `added` times, and within long intervals that lie between
  /// `from` and `to`.
  AidingFixes(const Track& track, const SmoothedTrack& alone, const TrackOptions& options,
              const std::vector<double>& added, double from, double to);

  [[nodiscard]] const arma::vec& times() const { return rough.times; }
  [[nodiscard]] bool has_fix(arma::uword step) const { return !std::isnan(values.at(0, step)); }
  [[nodiscard]] std::vector<Sensor> sensors() const;
  /// x + i y on the chart, of the two numbers of a position.
  [[nodiscard]] Level point_of(const double* position) const;

  /// Only for a geographic track.
  std::optional<Chart> chart;
  RoughPath rough;
  /// The row of the track at each step, or `no_row`.
  static constexpr arma::uword no_row = std::numeric_limits<arma::uword>::max();
  std::vector<arma::uword> rows;
  arma::mat values;
  /// Of each value: its sensor's `noise` times its shape, where a shape is usually 1.
  arma::mat shapes;
  arma::vec3 noise;
  /// What `SmoothedTrack::noise` has for each of those.
  arma::vec3 noise_units{1, 1, 1};
  /// Of the motion, as the fixes alone have it.
  double density;
  /// False if the heights only stand in for some, to hold the path near the ground.
  bool has_heights = false;

 private:
  void take_steps(const SmoothedTrack& alone, const std::vector<double>& added, double from,
                  double to);
  void take_rough_path(const SmoothedTrack& alone);
  void take_values(const Track& track, const SmoothedTrack& alone);
  void take_noise(const Track& track, const SmoothedTrack& alone);
  void raise_noise_to_scatter();
};

/// Those of at least this interval and so many at most, from where the target manoeuvres most.
arma::uvec busiest_steps(const AidingFixes& fixes, const ImuRows& rows, double clock_offset,
                         double interval, std::size_t most);

/// A problem of these steps of the fixes, which owns its model and its data.
class AidedProblem {
 public:
  /// The `attitude` at the first of them is as users have it, and open if it is not given.
  AidedProblem(const AidingFixes& fixes, const arma::uvec& steps, const Imu& imu,
               const ImuModel& model, const std::optional<Quaternion>& attitude = {});
  AidedProblem(const AidedProblem&) = delete;
  AidedProblem& operator=(const AidedProblem&) = delete;

  /// The lever arm then stays as the model has it, along this unit vector.
  void hold_lever_arm(const arma::vec3& along);

  [[nodiscard]] const TimedProblem& problem() const { return problem_; }

 private:
  arma::vec times_;
  arma::mat values_;
  StepModel model_;
  TimedProblem problem_;
};

}  // namespace twofilter::detail
