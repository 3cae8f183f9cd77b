#include "joins/piece_ends.hpp"

#include "model/slices.hpp"
#include "shared_biases.hpp"
#include "system/interruption.hpp"
#include "system/parallel.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

PieceEnd end_of(double time, const arma::vec& mean, const arma::mat& covariance) {
  PieceEnd end{time, {mean, covariance}};
  small::Dense& own = end.estimate.covariance;
  for (int i = 0; i < own.rows(); ++i) {
    if (std::isfinite(mean[i] + covariance(i, i))) continue;
    for (int j = 0; j < own.rows(); ++j) own(i, j) = own(j, i) = 0;
    own(i, i) = HUGE_VAL;
    end.estimate.mean[i] = 0;
  }
  return end;
}

/// Drops those whose place is open, and puts the rest on a chart if the model is geographic.
Pieces under_one_model(TimedModel model, std::vector<Piece> list) {
  const auto per_axis = static_cast<int>(model.motion.states_per_axis());
  const int second = model.motion.axes() > 1 ? per_axis : 0;
  std::erase_if(list, [&](const Piece& each) {
    return !(each.first.knows(0) && each.first.knows(second) && each.last.knows(0) &&
             each.last.knows(second));
  });
  std::optional<Geodetic> near;
  if (!list.empty()) near = {list[0].first.estimate.mean[0], list[0].first.estimate.mean[second]};
  Pieces pieces{std::make_unique<StepModel>(std::move(model), std::vector<Route>(), near),
                std::move(list)};
  const ChartStates* earth = pieces.model->earth();
  for (std::size_t i = 0; earth != nullptr && i < pieces.list.size(); ++i) {
    for (PieceEnd* end : {&pieces.list[i].first, &pieces.list[i].last}) {
      const Site site = earth->to_chart(end->estimate.mean.data());
      arma::mat covariance = small::to_arma(end->estimate.covariance);
      earth->to_chart(site, site, covariance);
      end->estimate.covariance = small::from_arma(covariance);
    }
  }
  return pieces;
}

Piece piece_of(std::size_t number, const SmoothedTrack& track, const arma::uvec& used,
               const Motion& motion, bool geographic) {
  const arma::uword axes = motion.axes();
  const arma::uword own_axes = track.mean.n_rows / 2;
  const auto end_at = [&](arma::uword k) {
    arma::vec mean(2 * axes, arma::fill::value(arma::datum::nan));
    arma::mat covariance(2 * axes, 2 * axes, arma::fill::zeros);
    const auto row_of_state = [&](arma::uword state) {
      const arma::uword axis = state / 2;
      return state % 2 * own_axes + (geographic && axis < 2 ? 1 - axis : axis);
    };
    for (arma::uword i = 0; i < 2 * own_axes; ++i) {
      mean[i] = track.mean(i % 2 == 0 ? i / 2 : row_of_state(i), k);
      for (arma::uword j = 0; j < 2 * own_axes; ++j)
        covariance(i, j) = track.covariance(row_of_state(i), row_of_state(j), k);
    }
    return end_of(track.times[k], mean, covariance);
  };
  Numbers scales(axes);
  for (arma::uword axis = 0; axis < axes; ++axis)
    scales[axis] =
        std::fmax(axis < 2 ? track.noise.process_noise : track.noise.vertical_process_noise, 0);
  const arma::vec times = track.times(used);
  return {number, end_at(used[times.index_min()]), end_at(used[times.index_max()]), scales};
}

std::optional<Piece> piece_of(std::size_t number, const TimedMeasurements& data,
                              const Smoothed& result, std::size_t axes) {
  std::vector<arma::uword> used;
  for (arma::uword k = 0; k < result.mean.n_cols; ++k) {
    if (any_present(data.values.colptr(k), data.values.n_rows) &&
        (result.outliers.is_empty() || !arma::any(result.outliers.col(k))))
      used.push_back(k);
  }
  if (used.empty()) return {};
  const auto end_at = [&](arma::uword k) {
    return end_of(data.times[k], result.mean.col(k), slice(result.covariance, k));
  };
  return Piece{number, end_at(used.front()), end_at(used.back()), Numbers(axes, 1.0)};
}

}  // namespace

Pieces pieces_of(const std::vector<Track>& tracks, TrackOptions options) {
  if (std::exchange(options.motion, MotionKind::constant_velocity) != options.motion)
    options.process_noise.reset();
  options.every.reset();
  options.filters = false;
  options.covariance = true;
  std::size_t axes = options.geographic ? 2 : 1;
  for (const Track& track : tracks) axes = std::clamp<std::size_t>(track.positions.n_rows, axes, 3);
  TimedModel model{.motion = Motion::constant_velocity(axes, 1),
                   .sensors = {{.measures = {Quantity::vx}, .sd = arma::ones(1)}},
                   .frame = options.geographic ? Frame::wgs84 : Frame::plane};
  std::vector<Piece> list;
  for (std::size_t i = 0; const SmoothedTrack& track : smooth_tracks(tracks, options)) {
    std::vector<arma::uword> used;
    for (arma::uword k = 0; k < track.status.size(); ++k) {
      if (track.status[k] == FixStatus::used) used.push_back(k);
    }
    if (!used.empty()) list.push_back(piece_of(i, track, used, model.motion, options.geographic));
    ++i;
  }
  return under_one_model(std::move(model), std::move(list));
}

Pieces pieces_of(TimedModel model, std::span<const TimedMeasurements> tracks, std::size_t threads) {
  if (model.motion.axes() == 0 || inputs_of(model.motion) > 0)
    throw ModelError("motion", {}, "must have axes and no inputs, for its tracks to be joined");
  model.waypoints.clear();
  const TimedModel given = model;
  const bool is_linear = StepModel(given).is_linear() && model.motion.modes().empty();
  // The prior is for where a target starts, and a piece may start anywhere.
  model.prior.reset();
  model.prior_time.reset();
  const SmoothOptions options{.tolerance = 1e-4, .threads = threads, .open_states = is_linear};
  const std::vector<BatchResult> together =
      shares_biases(model) ? smooth_sharing(model, tracks, options) : std::vector<BatchResult>();
  std::vector<std::optional<Piece>> found(tracks.size());
  parallel_for(tracks.size(), threads, [&](std::size_t i, std::size_t /*worker*/) {
    SmoothOptions own = options;
    own.threads = 1;
    Smoothed result;
    succeeds(
        [&] { result = together.empty() ? smooth(model, tracks[i], own) : Smoothed(together[i]); });
    if (!is_linear && result.mean.is_empty()) {
      succeeds([&] {
        result = smooth(model, tracks[i],
                        {.tolerance = own.tolerance, .threads = 1, .open_states = true});
      });
    }
    if (given.prior && !is_linear && !(result.converged && !result.mean.is_empty()))
      succeeds([&] { result = smooth(given, tracks[i], own); });
    found[i] = piece_of(i, tracks[i], result, model.motion.axes());
  });
  std::vector<Piece> list;
  for (std::optional<Piece>& piece : found) {
    if (piece) list.push_back(*std::move(piece));
  }
  return under_one_model(std::move(model), std::move(list));
}

}  // namespace twofilter::detail
