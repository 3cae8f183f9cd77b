// What stands in for diffuse states where an estimator cannot take them exactly, as streams, banks
// and first paths cannot. There is one rule: a prior about what is roughly known of the start, that
// is wide enough not to matter, and no wider, since width costs digits.
#pragma once

#include "steps/step_model.hpp"

namespace twofilter::detail {

/// What is roughly known of the first state.
struct Guess {
  arma::vec mean;
  arma::vec deviations;
};

/// What `prior` does not leave diffuse stays as it is.
Prior stand_in(const Prior& prior, const Guess& guess);

/// Added to a log-likelihood under a stand-in, this gives the one under the diffuse prior.
double diffuse_correction(const Prior& prior, const Prior& stand_in);

/// The measurements of so many different times make the start of a track.
inline constexpr std::size_t starting_times = 8;

/// From the estimates of the start of a track. A state that they give exactly keeps the deviation
/// of `otherwise`.
Guess guess_from(const StepModel& model, const Estimates& start, const arma::vec& times,
                 const arma::vec& otherwise);

/// Before there are any: a target at rest at `place`, for positions that are measured to about
/// `length`, once in `interval`.
Guess guess_at(const StepModel& model, const arma::vec3& place, double length, double interval);

/// The same from first readings alone.
Guess guess_from(const StepModel& model, std::span<const Reading> readings, double interval);

/// For a reading of bearings with no range: a state at rest on that line of sight. Else empty.
Numbers on_line_of_sight(const StepModel& model, const Reading& reading);

/// A sensor's angles have no derivative at the sensor itself, where a prior is often centred. Such
/// a state moves to the place that the reading shows. So does any state on the Earth, as far
/// as the reading gives its place, since a prediction may lie beyond the horizon.
void move_to_first_linearisation(const StepModel& model, const Reading& reading, Numbers& state);

}  // namespace twofilter::detail
