// A whole job: the forward sweep, then the backward sweep with the fusion.
//
// The way back needs a trace of every step. A long sequence is cut into segments; the first sweep
// keeps only the filter at the start of each, and the trace of a segment is made again when it is
// needed. So the working memory is small, and stays in the cache.
#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "kernel/equivalent.hpp"
#include "kernel/forward.hpp"
#include "kernel/job.hpp"
#include "kernel/likelihood.hpp"
#include "kernel/loss.hpp"

// With everything inlined into a loop, fixed-size matrices dissolve into registers.
#ifdef TWOFILTER_UNROLL
#define TWOFILTER_HOT_LOOP [[gnu::flatten, gnu::noinline]]
#else
#define TWOFILTER_HOT_LOOP
#endif

namespace twofilter::kernel {

template <class V, class N, class C, class Coordinates>
class Sweeps {
 public:
  Sweeps(const Job& job, N n, C columns)
      : job_(job),
        n_(n),
        filter_(job, n, columns),
        loss_(new_loss()),
        combination_{{One(), columns}, {columns, columns}, V(1.0)},
        trace_(job.memory),
        scalars_(job.memory) {
    combination_.coefficients(0, columns - 1) = 1.0;
  }

  void run(Reports& reports) {
    if (sweep_forward(reports) && job_.sink != nullptr) {
      loss_ = new_loss();
      sweep_backward();
    }
    if constexpr (general) loss_.settle(widest_);
    loss_.report(reports);
  }

 private:
  using Filter = ForwardFilter<V, N, C, Coordinates>;
  using Step = typename Filter::Step;
  using Backward = typename Coordinates::Backward;
  static constexpr bool general = !small::is_fixed<N>;
  static constexpr std::ptrdiff_t lanes = small::Lanes<V>::count;

  [[nodiscard]] Loss<V, N> new_loss() const {
    return {n_, Coordinates::precision, job_.tolerance, job_.exact || caps_information<V>};
  }

  [[nodiscard]] std::size_t segment_length() const {
    constexpr double trace_bytes = 1U << 23U;
    const double n = n_;
    const double values =
        (n + 2) * (4 * n + job_.layout.scalars + 4 * (job_.diffuse + job_.layout.runs - 1));
    const double bytes = values * sizeof(V) + (general ? sizeof(Step) : 0);
    return static_cast<std::size_t>(
        std::max(trace_bytes / bytes, std::sqrt(static_cast<double>(job_.steps))));
  }

  /// False if there is no point in going on.
  bool sweep_forward(Reports& reports) {
    const bool smoothing = job_.sink != nullptr;
    const std::size_t length = smoothing ? segment_length() : job_.steps;
    if (smoothing) {
      trace_.reserve(std::min(length, job_.steps));
      scalars_.reserve(trace_.capacity() * job_.layout.scalars);
    }
    bool finished = true;
    try {
      std::size_t first = 0;
      for (; finished && job_.steps - first > length; first += length) {
        starts_.push_back(filter_);
        finished = filter(first, first + length, false);
      }
      finished = finished && filter(first, job_.steps, smoothing);
    } catch (const Contradiction& at) {
      reports[0] = {0, 0, 0, 0, Report::Fault::contradiction, at.step, at.scalar, at.size};
      finished = false;
    }
    widest_ = filter_.widest();
    if (!finished) return false;
    if (const auto direction = filter_.misfit().undetermined()) {
      reports[0] = {0, 0, 0, 0, Report::Fault::undetermined, 0, *direction, 0};
      return false;
    }
    filter_.misfit().report(reports);
    if (job_.diffuse > 0) combination_ = filter_.misfit().combination();
    return true;
  }

  /// Runs the filter over steps [first, end). False if every lane is already beyond saving.
  TWOFILTER_HOT_LOOP bool filter(std::size_t first, std::size_t end, bool keep) {
    const std::ptrdiff_t stride = job_.layout.input_size() * lanes;
    const bool watch_every_step = general || job_.sink == nullptr;
    const auto keep_scalar = [&](Scalar<V, N, C> scalar) {
      if (keep) scalars_.push_back(std::move(scalar));
    };
    for (std::size_t k = first; k < end;) {
      const Source::Records records = job_.source->read(k);
      const std::size_t stop = std::min(end, k + records.count);
      for (const double* record = records.first; k < stop; ++k, record += stride) {
        Step step = filter_.step({job_, n_, record, records.factored, k}, keep_scalar);
        if (!returning_ && (watch_every_step || k + 1 == stop)) watch(k, step);
        if (keep) trace_.push_back(std::move(step));
      }
      // Smoothing only narrows a deviation, but what is unknown of diffuse states widens it.
      if (returning_) continue;
      if (job_.diffuse > 0 ? loss_.overflowed() : loss_.hopeless(job_.used_lanes)) return false;
    }
    return true;
  }

  void watch(std::size_t k, const Step& step) {
    loss_.note(k, step.coordinates.exposure(step.factor, combination_.coefficients),
               variances(step.coordinates.factor_to_x(step.factor)), V(0.0));
    loss_.require_finite(k, combination_.coefficients * step.mean);
  }

  void sweep_backward() {
    returning_ = true;
    Backward backward(trace_.back());
    const std::size_t length = segment_length();
    while (true) {
      unwind(backward, starts_.size() * length);
      if (starts_.empty()) return;
      filter_ = std::move(starts_.back());
      starts_.pop_back();
      trace_.clear();
      scalars_.clear();
      filter(starts_.size() * length, (starts_.size() + 1) * length, true);
    }
  }

  /// Goes back through the trace, whose first step is `first`.
  TWOFILTER_HOT_LOOP void unwind(Backward& backward, std::size_t first) {
    const std::size_t count = job_.layout.scalars;
    const Sink::Room room = job_.sink->room();
    const std::ptrdiff_t stride = job_.layout.output_size() * lanes;
    for (std::size_t end = trace_.size(); end > 0;) {
      const std::size_t begin = end - std::min(end, room.count);
      for (std::size_t i = end; i-- > begin;) {
        const Step& step = trace_[i];
        if constexpr (general && Coordinates::is_standardised) {
          if (job_.observer != nullptr) backward.show(*job_.observer, first + i, step);
        }
        emit(first + i, step, backward.fused(step), room.first + (i - begin) * stride);
        if (first + i > 0) backward.step_back(step, {scalars_.data() + i * count, count});
      }
      job_.sink->write(first + begin, end - begin);
      end = begin;
    }
  }

  template <class Estimate>
  void emit(std::size_t k, const Step& step, const Estimate& fused, double* record) {
    Row<V, N> mean = row(fused.means, 0);
    Lower<V, N> covariance = gram(fused.factor);
    Row<V, C> weights = combination_.coefficients;
    if constexpr (general) {
      if (job_.observer != nullptr)
        job_.observer->smoothed(k, {plain(fused.means), plain(fused.factor), {0, 0}});
      if (job_.diffuse > 0) {
        mean = combination_.coefficients * fused.means;
        covariance += gram(transposed(combination_.spread * fused.means));
        weights = combination_.mean_squares();
      }
    }
    store(covariance, store(mean, record));

    Row<V, N> variance(One(), n_);
    for (int i = 0; i < n_; ++i) variance(0, i) = covariance(i, i);
    loss_.note(k, step.coordinates.exposure(step.factor, weights), variance,
               fused.amplification + combination_.amplification);
    loss_.require_finite(k, mean);
  }

  const Job& job_;
  N n_;
  Filter filter_;
  Loss<V, N> loss_;
  Combination<V, C> combination_;
  Row<V, N> widest_{One(), n_};
  bool returning_ = false;
  std::vector<Filter> starts_;
  std::pmr::vector<Step> trace_;
  std::pmr::vector<Scalar<V, N, C>> scalars_;
};

template <class V, class N, class C>
void sweep(Form form, const Job& job, N n, C columns, Reports& reports) {
  if (form == Form::equivalent) {
    Sweeps<V, N, C, Standardised<V, N, C>>(job, n, columns).run(reports);
  } else {
    Sweeps<V, N, C, Natural<V, N, C>>(job, n, columns).run(reports);
  }
}

}  // namespace twofilter::kernel
