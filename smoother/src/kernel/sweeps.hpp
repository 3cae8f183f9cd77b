// A whole job: the forward sweep, then the backward sweep with the fusion.
//
// The way back needs a trace of every step. A long sequence is cut into segments; the first sweep
// keeps only the filter at the start of each, and the trace of a segment is made again when it is
// needed. So the working memory stays small.
#pragma once

#include <algorithm>
#include <span>
#include <tuple>
#include <vector>

#include "kernel/equivalent.hpp"
#include "kernel/forward.hpp"
#include "kernel/job.hpp"
#include "kernel/likelihood.hpp"
#include "kernel/loss.hpp"
#include "kernel/relative.hpp"
#include "kernel/segment.hpp"

// With everything inlined into a loop, fixed-size matrices dissolve into registers.
#ifdef TWOFILTER_UNROLL
#define TWOFILTER_HOT_LOOP [[gnu::flatten, gnu::noinline]]
#else
#define TWOFILTER_HOT_LOOP
#endif

namespace twofilter::kernel {

/// `Diffuse` is as for ForwardFilter.
template <class V, class N, class C, class Coordinates, int Diffuse>
class Sweeps {
 public:
  Sweeps(const Job& job, N n, C columns)
      : job_(job),
        n_(n),
        filter_(job, n, columns),
        loss_(new_loss()),
        combination_(data_alone(columns)),
        traces_{Segment(job), Segment(job)} {}

  void run(Reports& reports) {
    bool finished = false;
    const auto forward = [&] { finished = sweep_forward(reports); };
    if (job_.at_once != nullptr && job_.sink != nullptr && job_.steps > Segment::length(job_)) {
      job_.at_once(forward, [&] { job_.sink->touch(); });
    } else {
      forward();
    }
    if constexpr (may_be_diffuse) {
      if (finished && job_.diffuse > 0) finished = start_near_data(reports);
    }
    V cancellation = filter_.cancellation() + combination_.amplification;
    const Row<V, C> weights = combination_.mean_squares();
    for (int i = 0; may_be_diffuse && i < job_.diffuse; ++i)
      cancellation += filter_.diffuse_cancellation() * sqrt(weights(0, i));
    const std::size_t cancellation_step = filter_.cancellation_step();
    if (finished && job_.sink != nullptr) {
      loss_ = new_loss();
      sweep_backward();
    }
    if (finished) loss_.note(cancellation_step, cancellation);
    if constexpr (general) loss_.settle(widest_, job_.typical_deviations);
    loss_.report(reports);
    for (int lane = 0; job_.sink != nullptr && lane < lanes; ++lane)
      reports[lane].loss *= surprise(reports[lane].misfit / static_cast<double>(job_.steps));
  }

 private:
  using Filter = ForwardFilter<V, N, C, Coordinates, Diffuse>;
  using Step = typename Filter::Step;
  using Segment = kernel::Segment<V, N, C, Coordinates>;
  using Move = typename Filter::Move;
  using Backward = typename Coordinates::Backward;
  /// A copy where work overlaps: no store can then change it, so none holds it up.
  template <class T>
  using Local = std::conditional_t<overlaps<N>, T, T&>;
  static constexpr bool general = !small::is_fixed<N>;
  static constexpr bool may_be_diffuse = general || Diffuse > 0;
  static constexpr std::ptrdiff_t lanes = small::Lanes<V>::count;

  [[nodiscard]] int runs() const {
    if constexpr (general) return job_.layout.runs;
    return C() - Diffuse;
  }

  [[nodiscard]] Loss<V, N> new_loss() const {
    return {n_, Coordinates::precision, job_.tolerance, job_.exact || caps_information<V>};
  }

  static Combination<V, C> data_alone(C columns) {
    Combination<V, C> result{{One(), columns}, {columns, columns}, V(1.0)};
    for (int run = general ? columns - 1 : Diffuse; run < columns; ++run)
      result.coefficients(0, run) = 1.0;
    return result;
  }

  /// A flat prior has no place, so where the data lie far from its start, the filter runs again
  /// from where they lie. Other lanes get what they had.
  bool start_near_data(Reports& reports) {
    constexpr double share_of_tolerance = 1.0 / 400;
    const double harmless = share_of_tolerance * job_.tolerance / small::epsilon<double>;
    const auto near = filter_.misfit().distance() <= V(harmless);
    if (all(near)) return true;
    Row<V, C> start = combination_.coefficients;
    for_each_entry(start, [&](int i, int j) { start(i, j) = select(near, V(0.0), start(i, j)); });
    filter_ = Filter(job_, n_, start.columns());
    filter_.start_from(start);
    combination_ = data_alone(start.columns());
    loss_ = new_loss();
    starts_.clear();
    return sweep_forward(reports);
  }

  /// False if there is no point in going on.
  bool sweep_forward(Reports& reports) {
    const bool smoothing = job_.sink != nullptr;
    const std::size_t length = smoothing ? Segment::length(job_) : job_.steps;
    bool finished = true;
    try {
      std::size_t first = 0;
      for (; finished && job_.steps - first > length; first += length) {
        starts_.push_back(filter_);
        finished = filter(first, first + length, false);
      }
      finished = finished && filter(first, job_.steps, smoothing);
    } catch (const Contradiction& at) {
      reports[0] = {.fault = Report::Fault::contradiction,
                    .fault_step = at.step,
                    .fault_index = at.scalar,
                    .fault_size = at.size};
      finished = false;
    }
    widest_ = filter_.widest();
    if (!finished) return false;
    if (const auto direction = general ? filter_.misfit().undetermined() : std::nullopt) {
      reports[0] = {.fault = Report::Fault::undetermined, .fault_index = *direction};
      return false;
    }
    filter_.misfit().report(runs(), reports);
    reports[0].repeats = filter_.repeats();
    if constexpr (may_be_diffuse) {
      if (job_.diffuse > 0) combination_ = filter_.misfit().combination();
    }
    return true;
  }

  /// Runs the filter over steps [first, end). False if every lane is already beyond saving.
  TWOFILTER_HOT_LOOP bool filter(std::size_t first, std::size_t end, bool keep) {
    if (keep) written_->reset(end - first);
    for (std::size_t k = first; k < end;) {
      Source::Records records = job_.source->read(k);
      records.count = std::min(records.count, end - k);
      if (!keep) written_->reset(records.count);
      wind(records, k);
      k += records.count;
      if (returning_) continue;
      const std::size_t watched = general || job_.sink == nullptr ? records.count : 1;
      for (std::size_t at = k - watched; const Step& step : written_->steps.items().last(watched))
        watch(at++, step);
      // Smoothing only narrows a deviation, but what is unknown of diffuse states widens it.
      // An exact run may serve to check a more precise one.
      if (job_.diffuse > 0 || job_.exact ? loss_.overflowed() : loss_.hopeless(job_.used_lanes))
        return false;
    }
    return true;
  }

  /// Adds the records, of which the first is that of step `first`, to the trace.
  void wind(const Source::Records records, std::size_t first) {
    const std::ptrdiff_t stride = job_.layout.input_size() * lanes;
    const auto input = [&](std::size_t i) -> Input<V, N> {
      return {job_, n_, runs(), records.first + i * stride, records.factored, first + i};
    };
    Segment& trace = *written_;
    const auto keep = [&](Scalar<V, N, C> scalar) {
      trace.scalars.push([&] { return std::move(scalar); });
    };
    if constexpr (overlaps<N> && Coordinates::is_standardised) {
      // The rotation for the next step does not wait for this step's filter, so it runs beside it.
      Filter filter = filter_;
      Move move = filter.plan(input(0));
      for (std::size_t i = 0; i < records.count; ++i) {
        const Input<V, N> later = input(std::min(i + 1, records.count - 1));
        const Lower<V, N> noise = later.noise_factor();
        const Move next = Coordinates::plan(move.prior, later.transition(), noise);
        trace.steps.push([&] { return filter.step(input(i), move, keep); });
        move = next;
      }
      filter_ = filter;
    } else {
      for (std::size_t i = 0; i < records.count; ++i) {
        trace.prefetch(trace.steps.size(), 0);
        Move move = filter_.plan(input(i));
        trace.prefetch(trace.steps.size(), 1);
        trace.steps.push([&] { return filter_.step(input(i), std::move(move), keep); });
      }
    }
  }

  [[gnu::noinline]] void watch(std::size_t k, const Step& step) {
    loss_.note(k, step.coordinates.exposure(step.factor, combination_.coefficients),
               variances(step.coordinates.factor_to_x(step.factor)), V(0.0),
               combination_.coefficients * step.mean);
  }

  void sweep_backward() {
    returning_ = true;
    Backward backward(written_->steps.items().back(), job_.exact ? filter_.least_deviation() : 0);
    const std::size_t length = Segment::length(job_);
    for (bool more = true; more;) {
      more = !starts_.empty();
      const std::size_t first = starts_.size() * length;
      std::swap(written_, read_);
      if (more && job_.at_once != nullptr) {
        job_.at_once([&] { unwind(backward, first); }, [&] { refill(); });
      } else {
        unwind(backward, first);
        std::swap(written_, read_);  // one trace is enough
        if (more) refill();
      }
    }
  }

  /// Filters the last segment that has not been gone back through.
  void refill() {
    filter_ = std::move(starts_.back());
    starts_.pop_back();
    const std::size_t length = Segment::length(job_);
    filter(starts_.size() * length, (starts_.size() + 1) * length, true);
  }

  /// Goes back through the trace, whose first step is `first`.
  TWOFILTER_HOT_LOOP void unwind(Backward& kept, std::size_t first) {
    const std::size_t count = job_.layout.scalars;
    const Sink::Room room = job_.sink->room();
    const std::ptrdiff_t stride = job_.layout.output_size() * lanes;
    const std::span<const Step> steps = read_->steps.items();
    const std::span<const Scalar<V, N, C>> scalars = read_->scalars.items();
    for (std::size_t end = steps.size(); end > 0;) {
      const std::size_t begin = end - std::min(end, room.count);
      Local<Backward> backward = kept;
      Local<Loss<V, N>> loss = loss_;
      for (std::size_t i = end; i-- > begin;) {
        const Step& step = steps[i];
        double* record = room.first + (i - begin) * stride;
        if constexpr (general && Coordinates::is_standardised) {
          if (job_.observer != nullptr) backward.show(*job_.observer, first + i, step);
        }
        if constexpr (overlaps<N>) {
          // The step back does not wait for the fusion, so it runs beside it.
          const Backward before = backward;
          backward.step_back(step, scalars.subspan(i * count, count));
          emit(first + i, step, before.fused(step), record, loss);
        } else {
          if (i > 0) read_->prefetch(i - 1, 0);
          emit(first + i, step, backward.fused(step), record, loss);
          if (i > 0) read_->prefetch(i - 1, 1);
          if (first + i > 0) backward.step_back(step, scalars.subspan(i * count, count));
        }
      }
      if constexpr (overlaps<N>) std::tie(kept, loss_) = std::tie(backward, loss);
      job_.sink->write(first + begin, end - begin);
      end = begin;
    }
  }

  template <class Estimate>
  void emit(std::size_t k, const Step& step, const Estimate& fused, double* record,
            Loss<V, N>& loss) {
    Row<V, N> mean = row(fused.means, 0);
    Lower<V, N> covariance = gram(fused.factor);
    Row<V, C> weights = combination_.coefficients;
    if constexpr (general) {
      if (job_.observer != nullptr)
        job_.observer->smoothed(k, {plain(fused.means), plain(fused.factor)});
    }
    if constexpr (may_be_diffuse) {
      if (!general || job_.diffuse > 0) {
        mean = combination_.coefficients * fused.means;
        covariance += gram(transposed(combination_.spread * fused.means));
        weights = combination_.mean_squares();
      }
    }
    Row<V, N> variance(One(), n_);
    for (int i = 0; i < n_; ++i) variance(0, i) = covariance(i, i);
    loss.note(k, step.coordinates.exposure(step.factor, weights), variance,
              fused.amplification + combination_.amplification, mean);

    record = store(mean, store(covariance, record));
    for (int run = 1; !general && run < runs(); ++run) {
      record = store(row(fused.means, run), record);
      loss.require_finite(k, row(fused.means, run));
    }
  }

  const Job& job_;
  N n_;
  alignas(64) Filter filter_;
  alignas(64) Loss<V, N> loss_;
  Combination<V, C> combination_;
  Row<V, N> widest_{One(), n_};
  bool returning_ = false;
  std::pmr::vector<Filter> starts_{job_.memory};
  std::array<Segment, 2> traces_;
  Segment* written_ = traces_.data();
  Segment* read_ = &traces_[1];
};

template <class V, int Diffuse, class N, class C>
void sweep(Form form, const Job& job, N n, C columns, Reports& reports) {
  if (form == Form::equivalent) {
    Sweeps<V, N, C, Standardised<V, N, C>, Diffuse>(job, n, columns).run(reports);
    return;
  }
  if constexpr (!small::is_fixed<N>) {
    if (job.exact) return Sweeps<V, N, C, Relative<V>, Diffuse>(job, n, columns).run(reports);
  }
  Sweeps<V, N, C, Natural<V, N, C>, Diffuse>(job, n, columns).run(reports);
}

}  // namespace twofilter::kernel
