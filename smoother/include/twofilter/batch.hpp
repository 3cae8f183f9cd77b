// Many tracks at once: their axes and independent blocks fill the SIMD lanes, and groups of them go
// to the threads. Each gets what `smooth` would give it, up to rounding. The number of threads
// changes no result.
#pragma once

#include <armadillo>
#include <cstddef>
#include <exception>
#include <memory>
#include <span>

#include "twofilter/sensors.hpp"
#include "twofilter/smooth.hpp"
#include "twofilter/timed.hpp"

namespace twofilter {

/// Those options of `smooth` that a batch takes.
struct BatchOptions {
  /// As in SmoothOptions.
  Method method = Method::automatic;
  /// As in SmoothOptions.
  double tolerance = SmoothOptions().tolerance;
  /// False leaves the covariances out.
  bool covariance = true;
  /// 0 is one per core.
  std::size_t threads = 1;
};

/// The estimates of one track, or why it has none.
struct BatchResult : Smoothed {
  /// Set if this track could not be smoothed. Its estimates are then empty.
  std::exception_ptr error{};
};

/// The estimates of tracks that share their covariances.
struct SharedResult {
  /// Slice i has the means of track i, one column per step.
  arma::cube means{};
  /// Slice k is the covariance, at step k, of every track.
  arma::cube covariance{};
};

/// Owns its results and its working memory, and uses both again in the next call. What a call
/// returns lasts until then. One object serves one thread at a time.
class BatchSmoother {
 public:
  /// The options hold for all its calls.
  explicit BatchSmoother(const BatchOptions& options = {});
  BatchSmoother(BatchSmoother&& other) noexcept;
  BatchSmoother& operator=(BatchSmoother&& other) noexcept;
  ~BatchSmoother();

  /// Tracks of any lengths, times and gaps. Throws ModelError only if the model itself is bad.
  /// Biases that are `bias_shared` are estimated from all tracks, and each track's log-likelihood
  /// is then given the tracks before it.
  std::span<const BatchResult> smooth(const TimedModel& model,
                                      std::span<const TimedMeasurements> tracks);

  /// One model for each track, or one for all.
  std::span<const BatchResult> smooth(std::span<const Model> models,
                                      std::span<const arma::mat> measurements);

  /// Tracks with one model, one length and the same gaps, one to a slice. They share their
  /// covariances, which makes this several times faster still. Throws as `twofilter::smooth` does.
  const SharedResult& smooth_shared(const Model& model, const arma::cube& measurements);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace twofilter
