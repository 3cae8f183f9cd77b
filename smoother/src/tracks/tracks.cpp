// Long tracks come first, each with noise of its own; the short ones then borrow from them. Tracks
// go in batches, so that their axes fill the SIMD lanes, and batches are shared among the threads.
#include "twofilter/tracks.hpp"

#include <deque>
#include <list>
#include <numeric>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "system/memory_pool.hpp"
#include "system/parallel.hpp"
#include "system/traps.hpp"
#include "tracks/prepared.hpp"
#include "tracks/statistics.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

using detail::AxisGroup;
using detail::ByDirection;
using detail::NoiseLevels;
using detail::PreparedTrack;

/// Zero stands for unknown.
ByDirection<NoiseLevels> levels_of(const TrackNoise& noise) {
  const auto level = [](double value, int power) { return value > 0 ? std::pow(value, power) : 0; };
  return {{{level(noise.process_noise, 1), level(noise.measurement_noise, 2),
            level(noise.velocity_noise, 2)},
           {level(noise.vertical_process_noise, 1), level(noise.vertical_measurement_noise, 2)}}};
}

class Batch {
 public:
  Batch(const std::vector<Track>& tracks, const TrackOptions& options)
      : tracks_(tracks), options_(options), straight_(options), results_(tracks.size()) {
    if (options.motion == MotionKind::coordinated_turn) {
      straight_.motion = MotionKind::constant_velocity;
      straight_.process_noise.reset();
    }
    for (const Track& track : tracks) all_fixes_ += track.times.n_elem;
  }

  std::vector<SmoothedTrack> run() && {
    const std::vector<std::size_t> order = by_length();
    const auto first_short =
        std::ranges::find_if(order, [&](std::size_t i) { return length(i) < long_track; });
    const std::span<const std::size_t> longer(order.begin(), first_short);
    const std::span<const std::size_t> shorter(first_short, order.end());
    run_batches(longer, {});
    if (shorter.empty()) return std::move(results_);
    std::vector<TrackNoise> fitted;
    fitted.reserve(longer.size());
    for (const std::size_t i : longer) fitted.push_back(results_[i].noise);
    run_batches(shorter, levels_of(options_.typical_noise ? *options_.typical_noise
                                                          : typical(fitted, shorter)));
    return std::move(results_);
  }

  /// The numbers of the tracks, longest first.
  [[nodiscard]] std::vector<std::size_t> by_length() const {
    std::vector<std::size_t> order(tracks_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, std::greater(), [&](std::size_t i) { return length(i); });
    return order;
  }

  TrackNoise typical(const std::vector<TrackNoise>& fitted, std::span<const std::size_t> shorter) {
    TrackNoise noise;
    for (double TrackNoise::*level :
         {&TrackNoise::process_noise, &TrackNoise::measurement_noise, &TrackNoise::velocity_noise,
          &TrackNoise::vertical_process_noise, &TrackNoise::vertical_measurement_noise}) {
      std::vector<double> values;
      for (const TrackNoise& each : fitted) {
        if (each.*level > 0) values.push_back(each.*level);
      }
      if (!values.empty()) noise.*level = detail::quantile(values, 0.5);
    }
    if (noise.measurement_noise > 0 || shorter.size() < 2) return noise;

    std::list<PreparedTrack> prepared =
        prepare(shorter.first(std::min(shorter.size(), pooled_tracks)), {});
    if (const AxisGroup* level = fit_together(moving(prepared, 0))) {
      noise.process_noise = level->density;
      noise.measurement_noise = std::sqrt(level->position.variance);
      noise.velocity_noise = std::sqrt(level->velocity.variance);
    }
    if (const AxisGroup* height = fit_together(moving(prepared, 1))) {
      noise.vertical_process_noise = height->density;
      noise.vertical_measurement_noise = std::sqrt(height->position.variance);
    }
    return noise;
  }

 private:
  [[nodiscard]] arma::uword length(std::size_t i) const { return tracks_[i].times.n_elem; }

  template <class Work>
  void attempt(std::size_t i, Work work) {
    try {
      if (!results_[i].error) work();
    } catch (const Error&) {
      results_[i].error = std::current_exception();
    }
  }

  std::list<PreparedTrack> prepare(std::span<const std::size_t> batch,
                                   const ByDirection<NoiseLevels>& borrowed) {
    std::list<PreparedTrack> prepared;
    for (const std::size_t i : batch) {
      attempt(i, [&] {
        if (options_.motion == MotionKind::coordinated_turn && tracks_[i].positions.n_rows < 2) {
          throw DataError("positions", {}, "a turn needs two axes");
        }
        prepared.emplace_back(tracks_[i], borrowed, straight_);
      });
    }
    return prepared;
  }

  static std::vector<AxisGroup*> moving(std::list<PreparedTrack>& prepared, int direction) {
    std::vector<AxisGroup*> groups;
    for (PreparedTrack& track : prepared) {
      if (track.groups.at(direction).moves()) groups.push_back(&track.groups.at(direction));
    }
    return groups;
  }

  /// One of the groups, with the noise of them all, or null if they do not tell it.
  const AxisGroup* fit_together(const std::vector<AxisGroup*>& groups) {
    if (groups.empty()) return nullptr;
    const AxisGroup& first = *groups[0];
    for (AxisGroup* group : groups) {
      group->density = first.density;
      group->position.variance = first.position.variance;
      group->velocity.variance = first.velocity.variance;
    }
    detail::refine(groups, {}, straight_, {}, true);
    return first.noise_known ? &first : nullptr;
  }

  void run_batches(std::span<const std::size_t> order, const ByDirection<NoiseLevels>& borrowed) {
    constexpr std::size_t most_tracks = 32;
    constexpr std::size_t most_fixes = 4000;
    std::vector<std::span<const std::size_t>> batches;
    while (!order.empty()) {
      const std::size_t wanted =
          std::clamp<std::size_t>(most_fixes / (length(order[0]) + 1) / 4 * 4, 4, most_tracks);
      batches.push_back(
          order.first(std::min(length(order[0]) > 100'000 ? 1 : wanted, order.size())));
      order = order.subspan(batches.back().size());
    }
    const std::size_t threads = detail::thread_count(options_.threads);
    std::deque<detail::MemoryPool> memory(std::min(threads, batches.size()));
    detail::parallel_for(batches.size(), threads, [&](std::size_t g, std::size_t worker) {
      const std::size_t own_threads = std::max<std::size_t>(threads / batches.size(), 1);
      std::size_t fixes = 0;
      for (const std::size_t i : batches[g]) fixes += length(i);
      const auto stage_done = [&] {
        done_ += fixes;
        if (worker == 0 && options_.progress)
          options_.progress(static_cast<double>(done_) /
                            static_cast<double>(std::max<std::size_t>(stages * all_fixes_, 1)));
      };
      run_batch(batches[g], borrowed,
                {options_.method, options_.tolerance, own_threads, &memory[worker], true},
                stage_done);
      stage_done();
    });
  }

  /// A batch tells of its progress so many times, since it may be one long track.
  static constexpr std::size_t stages = 5;

  void run_batch(std::span<const std::size_t> batch, const ByDirection<NoiseLevels>& borrowed,
                 const detail::Accuracy& accuracy, const std::function<void()>& stage_done) {
    std::list<PreparedTrack> prepared = prepare(batch, borrowed);
    stage_done();
    for (const int direction : {0, 1}) {
      detail::refine(moving(prepared, direction), borrowed.at(direction), straight_, accuracy);
      stage_done();
    }
    std::vector<std::vector<arma::uword>> grids;
    for (PreparedTrack& track : prepared) {
      detail::mark_outliers(track);
      detail::add_rests_and_breaks(track, options_);
      grids.push_back(options_.every ? detail::add_grid(track, *options_.every)
                                     : std::vector<arma::uword>());
    }
    for (const int direction : {0, 1})
      detail::smooth_groups(moving(prepared, direction), straight_, accuracy);
    stage_done();

    for (auto grid = grids.begin(); PreparedTrack & track : prepared) {
      const auto i = static_cast<std::size_t>(&track.track - tracks_.data());
      attempt(i, [&] {
        for (const AxisGroup& group : track.groups) {
          detail::require_accurate(group.outcome, accuracy);
        }
        if (options_.motion == MotionKind::coordinated_turn && track.groups[0].moves()) {
          detail::smooth_turning(track.groups[0], options_);
        }
        detail::finish(track, options_);
        results_[i] = detail::report(track, *grid, straight_);
        if (options_.filters) detail::report_filters(track, *grid, straight_, results_[i]);
      });
      ++grid;
    }
  }

  const std::vector<Track>& tracks_;
  const TrackOptions& options_;
  TrackOptions straight_;  // with constant velocity in place of a turn
  std::vector<SmoothedTrack> results_;
  std::size_t all_fixes_ = 0;
  std::atomic<std::size_t> done_ = 0;
};

}  // namespace

void detail::check_track_options(std::span<const Track> tracks, const TrackOptions& options) {
  if (options.motion == MotionKind::continuous) {
    throw ModelError("motion", {}, "continuous needs a model of its own");
  }
  if (options.filters && options.motion == MotionKind::coordinated_turn)
    throw ModelError("filters", {}, "of a coordinated turn need a model of its own");
  detail::check_positive("time_constant", options.time_constant);
  detail::check_not_negative("process_noise", options.process_noise.value_or(0));
  detail::check_positive("measurement_noise", std::pow(options.measurement_noise.value_or(1), 2));
  detail::check_positive("measurement_noise", options.measurement_noise.value_or(1));
  detail::check_not_negative("slow_error", options.slow_error.value_or(0));
  detail::check_not_negative("slow_error", std::pow(options.slow_error.value_or(0), 2));
  detail::check_tolerance(options.tolerance);
  for (const NoiseLevels& levels : levels_of(options.typical_noise.value_or(TrackNoise())))
    detail::check_not_negative("typical_noise", levels.density + levels.position + levels.velocity);
  if (!options.every) return;
  detail::check_positive("every", *options.every);
  constexpr double most_points = 2e7;
  double points = 0;
  for (const Track& track : tracks) {
    const arma::vec times = track.times.elem(arma::find_finite(track.times));
    if (times.is_empty()) continue;
    points += (times.max() - times.min()) / *options.every;
    if (arma::abs(times).max() > 1e13 * *options.every) points = HUGE_VAL;  // finer than the times
  }
  if (points > most_points) {
    throw ModelError("every", {},
                     detail::text("would make more than the limit of ", most_points, " estimates"));
  }
}

std::string_view name(FixStatus status) {
  constexpr std::array<std::string_view, 6> names{"used",   "outlier", "duplicate",
                                                  "no-fix", "no-time", "predicted"};
  return names.at(static_cast<std::size_t>(status));
}

std::string_view name(SlowErrorSource source) {
  constexpr std::array<std::string_view, 5> names{"none", "given", "residuals", "accuracy",
                                                  "usual"};
  return names.at(static_cast<std::size_t>(source));
}

std::vector<SmoothedTrack> smooth_tracks(const std::vector<Track>& tracks,
                                         const TrackOptions& options) {
  const detail::WithoutTraps held;
  detail::check_track_options(tracks, options);
  return Batch(tracks, options).run();
}

TrackNoise typical_noise(const std::vector<TrackNoise>& of_long_tracks,
                         const std::vector<Track>& short_tracks, const TrackOptions& options) {
  const detail::WithoutTraps held;
  detail::check_track_options(short_tracks, options);
  Batch batch(short_tracks, options);
  return batch.typical(of_long_tracks, batch.by_length());
}

SmoothedTrack smooth_track(const Track& track, const TrackOptions& options) {
  const detail::WithoutTraps held;
  SmoothedTrack result = std::move(smooth_tracks({track}, options)[0]);
  if (result.error) std::rethrow_exception(result.error);
  return result;
}

}  // namespace twofilter
