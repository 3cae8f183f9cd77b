#include "twofilter/batch.hpp"

#include <deque>
#include <numeric>

#include "batch/checked_model.hpp"
#include "batch/gains_error.hpp"
#include "checks/text.hpp"
#include "linear/misfit.hpp"
#include "linear/tasks.hpp"
#include "linear/unused_rows.hpp"
#include "model/slices.hpp"
#include "shared_biases.hpp"
#include "system/memory_pool.hpp"
#include "system/parallel.hpp"
#include "system/traps.hpp"
#include "twofilter/timed.hpp"

namespace twofilter {
namespace {

/// Throws DataError unless the track has the gaps of the first, and no infinity.
void check_gaps(const arma::cube& measurements, std::size_t track) {
  const double* first = measurements.memptr();
  const double* own = measurements.slice_memptr(track);
  for (std::size_t i = 0; i < measurements.n_elem_slice; ++i) {
    if (std::isnan(first[i]) ? std::isnan(own[i]) : std::isfinite(own[i])) continue;
    throw DataError(detail::text("measurements of track ", track), i / measurements.n_rows,
                    "must be finite where the first track's are, and missing where they are");
  }
}

/// Nothing of the last call stays, but for the memory of the estimates.
void clear(BatchResult& result) {
  Estimates memory = std::move(static_cast<Estimates&>(result));
  result = {{std::move(memory)}};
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
    if (detail::shares_biases(model)) {
      SmoothOptions options = single_options();
      options.threads = options_.threads;
      return results_ = detail::smooth_sharing(model, tracks, options);
    }
    const auto& separable = timed_->separable;
    const auto run = [&](std::span<const std::size_t> group, const detail::Accuracy& accuracy) {
      std::pmr::vector<detail::SeparableModel::Track> lanes(accuracy.memory);
      for (const std::size_t i : group) {
        const auto& [times, values] = tracks[i];
        try {
          timed_->model.sensing().check(times, values);
          if (separable && tracks[i].facts.empty() && tracks[i].first_path.is_empty() &&
              tracks[i].inputs.is_empty()) {
            lanes.push_back({&times, &values, &results_[i], &results_[i].error});
          } else {
            results_[i] = {twofilter::smooth(model, tracks[i], single_options())};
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
        const std::size_t i = group[j];
        results_[i].error = tasks[j].error;
        if (tasks[j].error) continue;
        detail::summarise(tasks[j].outcome, models[models.size() == 1 ? 0 : i], measurements[i],
                          results_[i]);
      }
    };
    return in_groups(
        measurements.size(), kernel::most_lanes,
        [&](std::size_t i) { return measurements[i].n_cols; }, run);
  }

  const SharedResult& smooth_shared(const Model& model, const arma::cube& measurements) {
    if (measurements.n_slices == 0) throw DataError("measurements", {}, "there are no tracks");
    const arma::mat example = detail::slice(measurements, 0);
    if (const auto filled = detail::with_unused_rows_filled(model, example))
      return smooth_shared(*filled, measurements);
    Smoothed first = twofilter::smooth(
        model, example, {.method = options_.method, .tolerance = options_.tolerance});
    shared_.means.set_size(first.mean.n_rows, first.mean.n_cols, measurements.n_slices);

    const auto gains = detail::Gains::of(model, example);
    const auto error =
        gains ? detail::GainsError::of(*gains, model, first.covariance) : std::nullopt;
    const bool has_gaps = example.has_nan();
    const std::size_t count = measurements.n_slices;
    std::vector<char> served(count, 0);
    const std::size_t blocks = (count + kernel::replay_tracks - 1) / kernel::replay_tracks;
    detail::parallel_for(blocks, options_.threads, [&](std::size_t block, std::size_t worker) {
      const std::size_t begin = block * kernel::replay_tracks;
      std::array<detail::TrackSize, kernel::replay_tracks> sizes{};
      if (error)
        sizes = gains->apply(measurements, begin, shared_.means, workers_[worker].variables);
      for (std::size_t i = begin; i < std::min(begin + sizes.size(), count); ++i) {
        served[i] =
            static_cast<char>(error && error->allows(sizes.at(i - begin), options_.tolerance));
        if (has_gaps || served[i] == 0) check_gaps(measurements, i);
      }
    });
    smooth_others(model, measurements, served);
    shared_.covariance = options_.covariance ? std::move(first.covariance) : arma::cube();
    return shared_;
  }

 private:
  struct Worker {
    detail::MemoryPool memory;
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
                           for (const std::size_t i : group) clear(results_[i]);
                           run(group, {.method = options_.method,
                                       .tolerance = options_.tolerance,
                                       .memory = &workers_[worker].memory,
                                       .in_batch = true});
                           for (const std::size_t i : group) {
                             if (results_[i].error) results_[i] = {{}, results_[i].error};
                           }
                         });
    return results_;
  }

  /// The tracks that the shared gains have not served.
  void smooth_others(const Model& model, const arma::cube& measurements,
                     const std::vector<char>& served) {
    constexpr std::size_t at_once = 256;
    for (std::size_t next = 0; next < served.size();) {
      std::vector<std::size_t> numbers;
      std::vector<arma::mat> tracks;
      for (; next < served.size() && tracks.size() < at_once; ++next) {
        if (served[next] != 0) continue;
        numbers.push_back(next);
        tracks.push_back(detail::slice(measurements, next));
      }
      for (std::size_t i = 0; const BatchResult& result : smooth({&model, 1}, tracks)) {
        if (result.error) std::rethrow_exception(result.error);
        detail::set_slice(shared_.means, numbers[i++], result.mean);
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
  const detail::WithoutTraps held;
  return impl_->smooth(model, tracks);
}

std::span<const BatchResult> BatchSmoother::smooth(std::span<const Model> models,
                                                   std::span<const arma::mat> measurements) {
  const detail::WithoutTraps held;
  return impl_->smooth(models, measurements);
}

const SharedResult& BatchSmoother::smooth_shared(const Model& model,
                                                 const arma::cube& measurements) {
  const detail::WithoutTraps held;
  return impl_->smooth_shared(model, measurements);
}

}  // namespace twofilter
