// Smoothing of a motion and its sensors, from times and measurements.
//
// A nonlinear model is linearised about a path and smoothed by the same two filters, and the path
// moves towards the result for as long as that makes it more probable. Where the first path
// matters, several are tried, and the result with the highest likelihood is returned.
#pragma once

#include <armadillo>
#include <cstddef>
#include <tuple>
#include <vector>

#include "twofilter/sensors.hpp"
#include "twofilter/smooth.hpp"

namespace twofilter {

/// When the search for the path of a nonlinear model ends.
struct IterationOptions {
  /// It is linearised at most so often.
  std::size_t most = 100;
  /// The estimates have settled when no state moves by more than this many deviations.
  double step = 1e-4;
};

/// All that is known of one track.
struct TimedMeasurements {
  /// They must not decrease.
  arma::vec times{};
  /// One row for each component of each sensor, and one column for each time.
  arma::mat values{};
  /// Empty, or one for each sensor.
  std::vector<Facts> facts{};
  /// Empty, or the states about which a nonlinear model is first linearised, one column for each
  /// time. No other start is then tried.
  arma::mat first_path{};
  /// For a motion that takes inputs, one column for each time. Each holds from that time until the
  /// next that is not NaN.
  arma::mat inputs{};

  /// `auto& [times, values] = measurements` takes the first two.
  template <std::size_t I>
  [[nodiscard]] auto& get() & {
    return std::get<I>(std::tie(times, values));
  }
  template <std::size_t I>
  [[nodiscard]] const auto& get() const& {
    return std::get<I>(std::tie(times, values));
  }
  template <std::size_t I>
  [[nodiscard]] auto&& get() && {
    return std::move(get<I>());
  }
};

/// `times` must not decrease. Check `converged` and `ambiguity` in the result if the model is
/// nonlinear; its covariances and log-likelihood are those of the last linearisation.
[[nodiscard]] Smoothed smooth(const TimedModel& model, const arma::vec& times,
                              const arma::mat& measurements, const SmoothOptions& options = {},
                              const IterationOptions& iteration = {});

/// The same, with the facts, the inputs or a first path.
[[nodiscard]] Smoothed smooth(const TimedModel& model, const TimedMeasurements& measurements,
                              const SmoothOptions& options = {},
                              const IterationOptions& iteration = {});

}  // namespace twofilter

template <>
struct std::tuple_size<twofilter::TimedMeasurements> : std::integral_constant<std::size_t, 2> {};

template <std::size_t I>
struct std::tuple_element<I, twofilter::TimedMeasurements>
    : std::tuple_element<I, std::tuple<arma::vec, arma::mat>> {};
