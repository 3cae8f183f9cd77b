// What a whole track of a geographic model needs before it is solved on a chart, and after.
#pragma once

#include "timed/problem.hpp"

namespace twofilter::detail {

/// Checks the latitudes and longitudes, and throws DataError. Nothing if no place is known.
std::optional<Geodetic> place_for_chart(const TimedModel& model, const TimedMeasurements& data);

/// Takes every estimate of the state off the chart.
void to_users(const TimedProblem& problem, Smoothed& result);

}  // namespace twofilter::detail
