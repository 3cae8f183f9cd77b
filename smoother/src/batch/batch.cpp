#include "twofilter/batch.hpp"

#include <deque>
#include <numeric>

#include "batch/checked_model.hpp"
#include "batch/gains.hpp"
#include "engine.hpp"
#include "parallel.hpp"
#include "recycler.hpp"
#include "slices.hpp"
#include "text.hpp"
#include "twofilter/timed.hpp"
#include "validate.hpp"

namespace twofilter {
namespace {

/// Throws DataError unless the track has the gaps of the first, and no infinity.
void check_gaps(const arma::cube& measurements, std::size_t track, bool has_gaps) {
  const double* first = measurements.memptr();
  const double* own = measurements.slice_memptr(track);
  const std::size_t size = measurements.n_elem_slice;
  if (!has_gaps && detail::all_finite(own, size)) return;
  for (std::size_t i = 0; i < size; ++i) {
    if (std::isnan(first[i]) ? std::isnan(own[i]) : std::isfinite(own[i])) continue;
    throw DataError(detail::text("measurements of track ", track), i / measurements.n_rows,
                    "must be finite where the first track's are, and missing where they are");
  }
}

bool agrees(const arma::mat& means, const Smoothed& expected, double tolerance) {
  for (arma::uword k = 0; k < means.n_cols; ++k) {
    for (arma::uword i = 0; i < means.n_rows; ++i) {
      const double allowed = tolerance * std::sqrt(expected.covariance.at(i, i, k)) +
                             1e-14 * std::abs(expected.mean.at(i, k));
      if (!(std::abs(means.at(i, k) - expected.mean.at(i, k)) <= allowed)) return false;
    }
  }
  return true;
}

}  // namespace

class BatchSmoother::Impl {
 public:
  explicit Impl(const BatchOptions& options)
      : options_(options), workers_(detail::thread_count(options.threads)) {
    detail::check_tolerance(options.tolerance);
  }

  std::span<const BatchResult> smooth(const TimedModel& model,
                                      std::span<const TimedMeasurements> tracks) {
    if (!timed_ || !timed_->stands_for(model))
      timed_ = std::make_unique<detail::CheckedModel>(model);
    const auto& separable = timed_->separable;
    const auto run = [&](std::span<const std::size_t> group, const detail::Accuracy& accuracy) {
      std::pmr::vector<detail::SeparableModel::Track> lanes(accuracy.memory);
      for (const std::size_t i : group) {
        const auto& [times, values] = tracks[i];
        try {
          timed_->sensing.check(times, values);
          if (separable) {
            lanes.push_back({&times, &values, &results_[i], &results_[i].error});
          } else {
            results_[i] = {twofilter::smooth(model, times, values, single_options())};
          }
        } catch (const Error&) {
          results_[i].error = std::current_exception();
        }
      }
      if (separable) separable->smooth(lanes, options_.covariance, accuracy);
    };
    return in_groups(
        tracks.size(), separable ? kernel::most_lanes : 1,
        [&](std::size_t i) { return tracks[i].times.n_elem; }, run);
  }

  std::span<const BatchResult> smooth(std::span<const Model> models,
                                      std::span<const arma::mat> measurements) {
    if (models.size() != 1 && models.size() != measurements.size()) {
      throw ModelError(
          "models", {},
          detail::text("are ", models.size(), ", but must be 1 or ", measurements.size()));
    }
    const auto run = [&](std::span<const std::size_t> group, const detail::Accuracy& accuracy) {
      std::vector<detail::Task> tasks;
      for (const std::size_t i : group) {
        tasks.push_back({&models[models.size() == 1 ? 0 : i], &measurements[i], &results_[i],
                         options_.covariance});
      }
      detail::estimate_all(tasks, accuracy);
      for (std::size_t j = 0; j < group.size(); ++j) {
        detail::summarise(tasks[j].outcome, results_[group[j]]);
        results_[group[j]].error = tasks[j].error;
      }
    };
    return in_groups(
        measurements.size(), kernel::most_lanes,
        [&](std::size_t i) { return measurements[i].n_cols; }, run);
  }

  const SharedResult& smooth_shared(const Model& model, const arma::cube& measurements) {
    if (measurements.n_slices == 0) throw DataError("measurements", {}, "there are no tracks");
    const arma::mat example = detail::slice(measurements, 0);
    Smoothed first = twofilter::smooth(
        model, example, {.method = options_.method, .tolerance = options_.tolerance});
    shared_.means.set_size(first.mean.n_rows, first.mean.n_cols, measurements.n_slices);

    const auto gains = detail::Gains::of(model, example);
    const bool has_gaps = example.has_nan();
    const std::size_t blocks =
        (measurements.n_slices + kernel::replay_tracks - 1) / kernel::replay_tracks;
    detail::parallel_for(blocks, options_.threads, [&](std::size_t block, std::size_t worker) {
      const std::size_t begin = block * kernel::replay_tracks;
      for (std::size_t i = begin;
           i < std::min<std::size_t>(begin + kernel::replay_tracks, measurements.n_slices); ++i) {
        check_gaps(measurements, i, has_gaps);
      }
      if (gains) gains->apply(measurements, begin, shared_.means, workers_[worker].variables);
    });
    // The gains are checked on two tracks. If they have lost digits, every track goes the long way.
    const std::size_t last = measurements.n_slices - 1;
    const bool accurate = gains &&
                          agrees(detail::slice(shared_.means, 0), first, options_.tolerance) &&
                          agrees(detail::slice(shared_.means, last),
                                 twofilter::smooth(model, detail::slice(measurements, last),
                                                   {.tolerance = options_.tolerance}),
                                 options_.tolerance);
    if (!accurate) smooth_each(model, measurements);
    shared_.covariance = options_.covariance ? std::move(first.covariance) : arma::cube();
    return shared_;
  }

 private:
  struct Worker {
    detail::Recycler memory;
    std::vector<double> variables;
  };

  [[nodiscard]] SmoothOptions single_options() const {
    return {.method = options_.method,
            .tolerance = options_.tolerance,
            .covariance = options_.covariance};
  }

  /// Calls `run` on groups of `size` tracks of like length.
  template <class Length, class Run>
  std::span<const BatchResult> in_groups(std::size_t count, std::size_t size, Length length,
                                         Run run) {
    results_.resize(count);
    order_.resize(count);
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, std::greater(), [&](std::size_t i) {
      return std::pair{length(i), count - i};
    });
    detail::parallel_for((count + size - 1) / size, options_.threads,
                         [&](std::size_t g, std::size_t worker) {
                           const auto group = std::span<const std::size_t>(order_).subspan(
                               g * size, std::min(size, count - g * size));
                           for (const std::size_t i : group) {
                             results_[i].error = nullptr;
                             results_[i].iterations = 1;
                             results_[i].converged = true;
                           }
                           run(group, {.method = options_.method,
                                       .tolerance = options_.tolerance,
                                       .memory = &workers_[worker].memory});
                           for (const std::size_t i : group) {
                             if (results_[i].error) results_[i] = {{}, results_[i].error};
                           }
                         });
    return results_;
  }

  void smooth_each(const Model& model, const arma::cube& measurements) {
    constexpr std::size_t at_once = 256;
    for (std::size_t first = 0; first < measurements.n_slices; first += at_once) {
      std::vector<arma::mat> tracks;
      for (std::size_t i = first; i < std::min<std::size_t>(first + at_once, measurements.n_slices);
           ++i) {
        tracks.push_back(detail::slice(measurements, i));
      }
      for (std::size_t i = first; const BatchResult& result : smooth({&model, 1}, tracks)) {
        if (result.error) std::rethrow_exception(result.error);
        detail::set_slice(shared_.means, i++, result.mean);
      }
    }
  }

  BatchOptions options_;
  std::deque<Worker> workers_;
  std::unique_ptr<detail::CheckedModel> timed_;
  std::vector<std::size_t> order_;
  std::vector<BatchResult> results_;
  SharedResult shared_;
};

BatchSmoother::BatchSmoother(const BatchOptions& options)
    : impl_(std::make_unique<Impl>(options)) {}
BatchSmoother::BatchSmoother(BatchSmoother&& other) noexcept = default;
BatchSmoother& BatchSmoother::operator=(BatchSmoother&& other) noexcept = default;
BatchSmoother::~BatchSmoother() = default;

std::span<const BatchResult> BatchSmoother::smooth(const TimedModel& model,
                                                   std::span<const TimedMeasurements> tracks) {
  return impl_->smooth(model, tracks);
}

std::span<const BatchResult> BatchSmoother::smooth(std::span<const Model> models,
                                                   std::span<const arma::mat> measurements) {
  return impl_->smooth(models, measurements);
}

const SharedResult& BatchSmoother::smooth_shared(const Model& model,
                                                 const arma::cube& measurements) {
  return impl_->smooth_shared(model, measurements);
}

}  // namespace twofilter
