// Takes a nonlinear model with its data, and gives the model of matrices, with the measurements
// that go with it, that holds near their most likely path. Throws MethodError if that does not
// settle.
#pragma once

#include "twofilter/timed.hpp"

namespace twofilter::detail {

std::pair<Model, arma::mat> linearised(const TimedModel& given,
                                       const TimedMeasurements& measurements, double tolerance,
                                       const IterationOptions& iteration);

}  // namespace twofilter::detail
