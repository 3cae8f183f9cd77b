// Smoothing of recorded tracks with no model to hand: the noise is fitted, wild fixes are set
// aside, and latitudes and longitudes are handled on the ellipsoid. docs/tracks.md has the method.
#pragma once

#include <armadillo>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "twofilter/motion.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter {

/// The fixes of one target, one per column, in any order. NaN marks whatever is missing.
struct Track {
  /// In seconds.
  arma::vec times{};
  /// x, y and z, or as many of them as there are; or latitude, longitude and perhaps altitude.
  arma::mat positions{};
  /// Empty, or each fix's deviation in x and y (or east and north), up to a common factor.
  arma::mat position_sd{};
  /// Empty, or the measured velocity in x and y (or east and north).
  arma::mat velocities{};

  // Each of the rest is empty, or has an entry for each fix. Unless noise is given, they are tried
  // against the positions, and used if they agree. The two above take their places.

  /// A radius in the unit of the positions, or in metres.
  arma::vec accuracy{};
  /// Any number that grows in proportion to the error, such as HDOP.
  arma::vec dilution{};
  /// In any usual unit, and in degrees clockwise from north or from y.
  arma::vec speeds{};
  /// One for each of those speeds.
  arma::vec courses{};
  /// Where this number changes, the recording was interrupted.
  arma::vec segments{};
  /// That of the speeds, if it is known. It is believed unless the positions show another.
  double speed_unit = arma::datum::nan;
};

/// What has become of a fix. Usually it is `used`.
enum class FixStatus : std::uint8_t {
  used,
  outlier,    ///< too far from the track, or of another source: it has no effect on it
  duplicate,  ///< repeats the time and the place of an earlier fix
  no_fix,     ///< has no position, or 0,0 or a stale one: the estimate comes from other fixes
  no_time,    ///< cannot be placed on the track, and comes back unchanged
  predicted,  ///< no fix at all, but a row that the program adds for the time of a destination
};

/// As in files: "used", "no-fix", ...
[[nodiscard]] std::string_view name(FixStatus status);

/// As given or as fitted. NaN where there is no such measurement, or too few to tell.
struct TrackNoise {
  /// The density of the motion.
  double process_noise = arma::datum::nan;
  /// The deviation of a position.
  double measurement_noise = arma::datum::nan;
  /// The deviation of a measured velocity.
  double velocity_noise = arma::datum::nan;
  /// The third axis has noise of its own, since altitude is seldom measured as position is.
  double vertical_process_noise = arma::datum::nan;
  /// The deviation of a height.
  double vertical_measurement_noise = arma::datum::nan;
};

/// What is known of the tracks, and what is to be worked out.
struct TrackOptions {
  /// Positions are degrees on WGS84. Deviations are then in metres, east and north.
  bool geographic = false;
  /// Any but `continuous`. The rate of a `coordinated_turn` is estimated.
  MotionKind motion = MotionKind::constant_velocity;
  /// For `singer` and `ornstein_uhlenbeck`, in seconds.
  double time_constant = 30;
  /// The motion's density. Fitted if not given.
  std::optional<double> process_noise{};
  /// The deviation of a position, or with `position_sd` its factor. Fitted if not given.
  std::optional<double> measurement_noise{};
  /// What short tracks borrow. By default it comes from the other tracks of the same call.
  std::optional<TrackNoise> typical_noise{};
  /// Allows for heavy tails and wild fixes.
  bool robust = true;
  /// If given, estimates are for the multiples of this time within the track, not for its fixes.
  std::optional<double> every{};
  /// Whether to fill `covariance`.
  bool covariance = false;
  /// As in SmoothOptions.
  Method method = Method::automatic;
  /// As in SmoothOptions.
  double tolerance = 1e-6;
  /// 0 is one per core. The results do not depend on it.
  std::size_t threads = 1;
  /// Called now and then, on the calling thread, with the share of the work that is done.
  std::function<void(double)> progress{};
  /// The deviation, on each axis, of the error that is too slow for smoothing to remove. It is
  /// added to those of the positions. Unless it or `measurement_noise` is given, it is worked out.
  std::optional<double> slow_error{};
  /// Whether to fill `forward`, `backward` and `cross_covariance`. The motion cannot be a turn.
  bool filters = false;
};

/// The slow error of a geographic track that states no accuracy, in metres.
inline constexpr double usual_slow_error = 2.5;

/// Where the size of the slow error comes from: the options, the fixes' residuals, their stated
/// accuracy, or a usual receiver.
enum class SlowErrorSource : std::uint8_t { none, given, residuals, accuracy, usual };

/// As in files: "none", "given", ...
[[nodiscard]] std::string_view name(SlowErrorSource source);

/// What became of something that a track states.
enum class Stated : std::uint8_t {
  absent,  ///< or the track is too short or too slow to try it
  used,
  set_aside,
};

/// In the units of the positions and the times. NaN where there is nothing to measure.
struct Travel {
  /// Along the smoothed path, without its height.
  double length = arma::datum::nan;
  /// Without stops. A break counts for as long as its way takes, unless a new segment starts there.
  double moving_time = arma::datum::nan;
  /// The sum of the climbs that exceed the errors.
  double ascent = arma::datum::nan;
};

/// What smoothing has found out about a track.
struct Findings {
  /// The median along the track.
  double slow_error = 0;
  /// Where that comes from.
  SlowErrorSource slow_error_source = SlowErrorSource::none;
  /// Of its accuracy, or else its dilution.
  Stated accuracy = Stated::absent;
  /// Of its speeds.
  Stated speeds = Stated::absent;
  /// What those were multiplied by.
  double speed_unit = arma::datum::nan;
  /// How far it has gone.
  Travel travel{};
  /// One column for each gap that no velocity bridges: the times of the fixes at its ends.
  arma::mat breaks{};
  /// Empty, or why the fit makes no sense.
  std::string doubt{};
  /// The fixes cannot tell their noise from the motion. So they are left as they are, and the
  /// deviations have the stated noise or that of a usual receiver.
  bool left_alone = false;
  /// Planar fixes show no noise, as when they were filtered before, and none is stated. The
  /// deviations may then be far too small.
  bool error_is_hidden = false;
  /// Most of the ascent is in climbs that are small enough to be the drift of a receiver's height.
  bool ascent_may_be_drift = false;
  /// Single fixes that lie far from their neighbours, and are kept since the target can have been
  /// there. They may as well be wild.
  std::size_t lone_excursions = 0;
};

/// One column per fix, in the order given, or one per time of the grid. An estimate is NaN only
/// where the data hold none, as for the velocity of a lone fix.
struct SmoothedTrack {
  /// Of each column.
  arma::vec times{};
  /// The rows of `Track::positions`, then the velocities in the same order unless the motion is a
  /// random walk. Geographic velocities are east, north and up.
  arma::mat mean{};
  /// Deviations in the same order. A geographic position's are east, then north.
  arma::mat sd{};
  /// In the order of `sd`.
  arma::cube covariance{};

  /// Always one per fix. A wild altitude does not cost a fix its position, so it has its own.
  std::vector<FixStatus> status{};
  /// Of each fix's height, if there are any.
  std::vector<FixStatus> vertical_status{};
  /// False if the target moves while its clock stands still. Every fix is then `no_time`.
  bool times_advance = true;

  /// That of this track.
  TrackNoise noise{};
  /// Of the fixes that were used, with the weights that they were given.
  double log_likelihood = 0;
  /// The one that ran.
  Method method = Method::equivalent;
  /// Set, and nothing else, if this track could not be smoothed.
  std::exception_ptr error{};
  /// What else has been found out.
  Findings findings{};
  /// As in Smoothed. With fitted noise the figure is near 1, whatever the track.
  double misfit = 0;
  /// Empty, or a sentence on a gross misfit, or on an option that had no effect.
  std::string note{};
  /// As in Smoothed, but laid out as `mean` and `covariance` are here, with NaN for a state that a
  /// filter leaves open. The slow error is in both, and so in their cross-covariance.
  Estimates forward{};
  /// From the later fixes.
  Estimates backward{};
  /// Of the errors of those two.
  arma::cube cross_covariance{};
};

/// Each track gets noise of its own, and a short one borrows from the others. Throws ModelError for
/// bad options; a bad track has its `error` set, and spoils no other.
[[nodiscard]] std::vector<SmoothedTrack> smooth_tracks(const std::vector<Track>& tracks,
                                                       const TrackOptions& options = {});

/// A track with fewer fixes than this borrows noise.
inline constexpr std::size_t long_track = 30;
/// If there is no long track, the noise is fitted to so many of the longest together.
inline constexpr std::size_t pooled_tracks = 500;

/// What short tracks would borrow in one call, for tracks that are spread over several: the medians
/// of the noise of all long tracks or, if they have none, one fit to the short tracks.
[[nodiscard]] TrackNoise typical_noise(const std::vector<TrackNoise>& of_long_tracks,
                                       const std::vector<Track>& short_tracks,
                                       const TrackOptions& options = {});

/// One track, whose error is thrown.
[[nodiscard]] SmoothedTrack smooth_track(const Track& track, const TrackOptions& options = {});

}  // namespace twofilter
