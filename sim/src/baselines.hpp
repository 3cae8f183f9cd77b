// The estimators that the two-filter smoother is compared with. Each throws MethodError when it
// breaks down.
#pragma once

#include "runs.hpp"
#include "twofilter/timed.hpp"

namespace twofilter::detail {

/// Rauch, Tung and Striebel as in a textbook: covariance form, with explicit inverses. If the model
/// `is_singular` by design, since its state holds a destination too, those are taken on their
/// range.
RunEstimates textbook_rts(const Model& model, std::span<const arma::mat> measurements,
                          bool is_singular);

/// The same filter on a nonlinear model, which it linearises about its own estimates as it goes:
/// the extended or the sigma-point one. If it `smooths`, its RTS smoother follows, with no
/// iteration.
RunEstimates one_pass(const TimedModel& model, const TimedMeasurements& data, Linearisation how,
                      bool smooths);

/// The fusion of the two filters as if their errors were independent, which counts the prior twice.
RunEstimates independent_fusion(const RunEstimates& forward, const RunEstimates& backward);

/// The components that are present at a step, and their values less the offset, one run to a
/// column.
struct Present {
  Present(const Equation& equation, std::span<const arma::mat> measurements, std::size_t step);

  arma::mat values;
  arma::mat matrix;
  arma::mat noise;
};

}  // namespace twofilter::detail
