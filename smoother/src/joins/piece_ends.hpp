// What each piece of a track knows of its two ends. At its last time that is the forward filter's
// estimate. At its first, with no prior, it is the backward filter's.
#pragma once

#include "steps/step_model.hpp"
#include "twofilter/joins.hpp"

namespace twofilter::detail {

struct PieceEnd {
  double time;
  /// In the own states of the model. One that the piece leaves open has an infinite variance.
  Gaussian estimate;

  [[nodiscard]] bool knows(int state) const {
    return std::isfinite(estimate.covariance(state, state));
  }
};

struct Piece {
  std::size_t number;
  PieceEnd first;
  PieceEnd last;
  /// For each axis, what the model's noise is to be multiplied by.
  Numbers noise_scales;
};

/// Those that have ends, under one model and on its chart.
struct Pieces {
  std::unique_ptr<const StepModel> model;
  std::vector<Piece> list;
};

Pieces pieces_of(const std::vector<Track>& tracks, TrackOptions options);
Pieces pieces_of(TimedModel model, std::span<const TimedMeasurements> tracks, std::size_t threads);

}  // namespace twofilter::detail
