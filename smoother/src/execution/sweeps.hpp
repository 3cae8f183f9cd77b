// A whole job: the forward sweep, then the backward sweep with the fusion.
//
// The way back needs a trace of every step. A long sequence is cut into segments; the first sweep
// keeps only the filter at the start of each, and the trace of a segment is made again when it is
// needed. So the working memory stays small.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "execution/details.hpp"
#include "execution/job.hpp"
#include "execution/records.hpp"
#include "execution/segment.hpp"
#include "recursions/backward_filter.hpp"
#include "recursions/forward_filter.hpp"
#include "recursions/likelihood_form.hpp"
#include "recursions/relative_form.hpp"
#include "recursions/rounding_error.hpp"

namespace twofilter::kernel {

/// `Diffuse` is as for ForwardFilter.
template <class V, class N, class C, class Coordinates, int Diffuse>
class Sweeps {
 public:
  Sweeps(const Job& job, N n, C columns)
      : job_(job),
        n_(n),
        filter_(n, columns, job.diffuse, job.exact, job.observer),
        error_(new_error()),
        combination_(data_alone(columns)),
        own_misfit_(filter_.misfit()),
        trace_(job) {}

  void run(Reports& reports) {
    bool finished = sweep_forward(reports);
    if constexpr (may_be_diffuse) {
      if (finished && job_.diffuse > 0) finished = start_near_data(reports);
    }
    const Cancellation<V> cancellation = filter_.cancellation();
    const V misfit = filter_.misfit().squares();
    const auto likelihoods = by_lane(own_misfit_.log_likelihood(runs()));
    const bool smoothing = finished && job_.sink != nullptr;
    if (smoothing) {
      error_ = new_error();
      sweep_backward();
    }
    if (finished) {
      error_.note(cancellation.step,
                  combination_.amplification +
                      cancellation.amplification(combination_.mean_squares(),
                                                 general ? job_.diffuse : Diffuse));
    }
    if constexpr (general) error_.settle(widest_, job_.typical_deviations);
    const auto errors = by_lane(error_.worst(misfit * V(smoothing ? 1.0 / job_.steps : 0)));
    for (int lane = 0; lane < lanes; ++lane) {
      reports[lane].rounding_error = errors[lane];
      reports[lane].error_step = error_.worst_step();
      reports[lane].log_likelihood = likelihoods[lane];
      reports[lane].misfit = by_lane(own_misfit_.squares())[lane];
      reports[lane].value_size = by_lane(value_size_)[lane];
    }
  }

 private:
  using Filter = ForwardFilter<V, N, C, Coordinates, Diffuse>;
  using Step = typename Filter::Step;
  using Segment = kernel::Segment<V, N, C, Coordinates>;
  using Move = typename Filter::Move;
  using Backward = typename Coordinates::Backward;
  static constexpr bool overlap_scalars = overlaps<N> && Coordinates::is_standardised;
  static constexpr bool general = is_general<V, N>;
  static constexpr bool has_details =
      !general && Coordinates::is_standardised && std::is_same_v<C, One> && N() <= largest_fixed;
  static constexpr bool may_be_diffuse = general || Diffuse > 0;
  static constexpr std::ptrdiff_t lanes = small::Lanes<V>::count;

  [[nodiscard]] int runs() const {
    if constexpr (general) return job_.layout.runs;
    return C() - Diffuse;
  }

  [[nodiscard]] RoundingError<V, N> new_error() const {
    return {n_, small::epsilon<V> + (job_.capped ? error_of_cap : 0), job_.tolerance,
            job_.exact || job_.capped, job_.least_variances};
  }

  static Combination<V, C> data_alone(C columns) {
    return Combination<V, C>::of_data(columns, general ? columns - 1 : Diffuse);
  }

  /// A flat prior has no place, so where the data lie far from its start, the filter runs again
  /// from where they lie. Other lanes get what they had.
  bool start_near_data(Reports& reports) {
    constexpr double share_of_tolerance = 1.0 / 400;  // a hundredth, with the estimate's margin
    const double harmless = share_of_tolerance * job_.tolerance / small::epsilon<double>;
    const auto near = filter_.misfit().distance() <= V(harmless);
    if (all(near)) return true;
    Row<V, C> start = combination_.coefficients;
    for_each_entry(start, [&](int i, int j) { start(i, j) = select(near, V(0.0), start(i, j)); });
    filter_ = Filter(n_, start.columns(), job_.diffuse, job_.exact, job_.observer);
    filter_.start_from(start);
    combination_ = data_alone(start.columns());
    error_ = new_error();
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
    reports[0].repeats = filter_.repeats();
    if constexpr (may_be_diffuse) {
      if (job_.diffuse > 0) combination_ = filter_.misfit().combination();
    }
    return true;
  }

  /// Runs the filter over steps [first, end). False if every lane is past the tolerance already.
  TWOFILTER_HOT_LOOP bool filter(std::size_t first, std::size_t end, bool keep) {
    if (keep) trace_.reset(end - first);
    for (std::size_t k = first; k < end;) {
      Source::Records records = job_.source->read(k);
      records.count = std::min(records.count, end - k);
      if (!keep) trace_.reset(records.count);
      filter_in_turns(records, k);
      k += records.count;
      if (k == job_.own_steps && !returning_) note_end();
      if (returning_) continue;
      const std::size_t noted = general || job_.sink == nullptr ? records.count : 1;
      for (std::size_t at = k - noted; const Step& step : trace_.steps.items().last(noted))
        note_forward_error(at++, step);
      // Smoothing only narrows a deviation, but what is unknown of diffuse states widens it.
      // An exact run may serve to check a more precise one.
      if (job_.diffuse > 0 || job_.exact ? error_.overflowed() : all_past_tolerance()) return false;
    }
    return true;
  }

  /// Details are worked out between the steps, which then go one at a time.
  void filter_in_turns(Source::Records records, std::size_t first) {
    const std::size_t end = first + records.count;
    if (job_.details != nullptr) records.count = 1;
    for (std::size_t k = first; k < end; k += records.count) {
      if constexpr (has_details) {
        if (job_.details != nullptr && !returning_)
          show_prediction(*job_.details, filter_, input_at(records, k, 0));
      }
      filter_records(records, k);
      if constexpr (has_details) {
        if (job_.details != nullptr && !returning_)
          show_forward(*job_.details, k, trace_.steps.items().back());
      }
      records.first += job_.layout.input_size() * lanes;
    }
  }

  [[gnu::noinline]] void note_end() {
    own_misfit_ = filter_.misfit();
    value_size_ = sqrt(filter_.cancellation().of_values);
    if (job_.forward_end == nullptr) return;
    Row<V, N> mean = row(filter_.mean(), 0);
    Lower<V, N> factor = filter_.factor();
    if constexpr (may_be_diffuse) {
      if (job_.diffuse > 0) {
        const Combination<V, C> solved = own_misfit_.combination();
        mean = solved.coefficients * filter_.mean();
        factor = triangularised(std::move(factor), transposed(solved.spread * filter_.mean()));
      }
    }
    double* to = store(mean, store(factor, job_.forward_end));
    for (int run = 1; run < runs(); ++run) to = store(row(filter_.mean(), run), to);
  }

  /// Record i of those that start at step `first`.
  [[nodiscard]] Input<V, N, overlap_scalars> input_at(const Source::Records& records,
                                                      std::size_t first, std::size_t i) const {
    const double* record = records.first + i * job_.layout.input_size() * lanes;
    return {job_, n_, runs(), record, records.factored, first + i};
  }

  [[nodiscard]] bool all_past_tolerance() const {
    const auto errors = by_lane(error_.worst());
    return std::none_of(errors.begin(), errors.begin() + job_.used_lanes,
                        [&](double error) { return error <= job_.tolerance; });
  }

  /// Adds the records, of which the first is that of step `first`, to the trace.
  void filter_records(const Source::Records records, std::size_t first) {
    const auto input = [&](std::size_t i) { return input_at(records, first, i); };
    Segment& trace = trace_;
    const auto keep = [&](Scalar<V, N, C> scalar) {
      trace.scalars.push([&] { return std::move(scalar); });
    };
    Local<overlap_scalars, Filter> filter = filter_;
    Planner<overlap_scalars, Filter> planner(filter, input(0));
    for (std::size_t i = 0; i < records.count; ++i) {
      trace.prefetch(trace.steps.size(), 0);
      Move move = planner.take(filter, input(i), input(std::min(i + 1, records.count - 1)));
      trace.prefetch(trace.steps.size(), 1);
      trace.steps.push([&] { return filter.step(input(i), std::move(move), keep); });
    }
    if constexpr (overlap_scalars) filter_ = filter;
  }

  [[gnu::noinline]] void note_forward_error(std::size_t k, const Step& step) {
    error_.note(k, step.coordinates.exposure(step.factor, combination_.coefficients),
                variances(step.coordinates.factor_to_x(step.factor)), V(0.0),
                combination_.coefficients * step.mean);
  }

  void sweep_backward() {
    returning_ = true;
    Backward backward(trace_.steps.items().back(),
                      job_.capped ? information_cap : filter_.least_deviation());
    const std::size_t length = Segment::length(job_);
    smooth_segment(backward, starts_.size() * length);
    while (!starts_.empty()) {
      filter_ = std::move(starts_.back());
      starts_.pop_back();
      filter(starts_.size() * length, (starts_.size() + 1) * length, true);
      smooth_segment(backward, starts_.size() * length);
    }
  }

  /// Goes back through the trace, whose first step is `first`.
  TWOFILTER_HOT_LOOP void smooth_segment(Backward& kept, std::size_t first) {
    const std::size_t count = job_.layout.scalars;
    const Sink::Room room = job_.sink->room();
    const bool by_steps = job_.details != nullptr || job_.least_variances != nullptr;
    const std::size_t at_once = by_steps ? 1 : room.count;
    const std::ptrdiff_t stride = job_.layout.output_size() * lanes;
    const std::span<const Step> steps = trace_.steps.items();
    const std::span<const Scalar<V, N, C>> scalars = trace_.scalars.items();
    for (std::size_t end = steps.size(); end > 0;) {
      const std::size_t begin = end - std::min(end, at_once);
      if (by_steps) before_step(first, begin, kept);
      Local<overlaps<N>, Backward> backward = kept;
      Local<overlaps<N>, RoundingError<V, N>> error = error_;
      for (std::size_t i = end; i-- > begin;) {
        const Step& step = steps[i];
        if constexpr (general && Coordinates::is_standardised) {
          if (job_.observer != nullptr) (*job_.observer)(backward.moments(first + i, step));
        }
        const auto fuse = [&](const Backward& at_step) {
          if (i > 0) trace_.prefetch(i - 1, 0);
          write(first + i, step, at_step.fused(step), room.first + (i - begin) * stride, error);
          if (i > 0) trace_.prefetch(i - 1, 1);
        };
        use_then_change<overlaps<N>>(backward, fuse, [&] {
          using Scalars = KeptScalars<overlap_scalars, Scalar<V, N, C>>;
          if (overlaps<N> || first + i > 0)
            backward.step_back(step, Scalars{scalars.subspan(i * count, count)});
        });
      }
      if constexpr (overlaps<N>) {
        kept = backward;
        error_ = error;
      }
      job_.sink->write(first + begin, end - begin);
      end = begin;
    }
  }

  /// For step i of the trace, whose first step is `first`.
  void before_step([[maybe_unused]] std::size_t first, [[maybe_unused]] std::size_t i,
                   [[maybe_unused]] const Backward& backward) {
    if constexpr (Coordinates::is_standardised) {
      // Under a least variance, nothing else shows that both filters know the same thing.
      if (job_.least_variances != nullptr) error_.note(first + i, backward.sharpness());
    }
    if constexpr (has_details) {
      if (job_.details == nullptr) return;
      const std::size_t count = job_.layout.scalars;
      details_.show(*job_.details, first + i, trace_.steps.items()[i],
                    trace_.scalars.items().subspan(i * count, count), backward, error_);
    }
  }

  template <class Estimate>
  void write(std::size_t k, const Step& step, const Estimate& fused, double* record,
             RoundingError<V, N>& error) {
    Row<V, N> mean = row(fused.means, 0);
    Lower<V, N> covariance = gram(fused.factor);
    Row<V, C> weights = combination_.coefficients;
    if constexpr (general) {
      if (job_.observer != nullptr)
        (*job_.observer)({Stage::smoothed, k, plain(fused.means), plain(fused.factor)});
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
    error.note(k, step.coordinates.exposure(step.factor, weights), variance,
               fused.amplification + combination_.amplification, mean);

    record = store(mean, store(covariance, record));
    for (int run = 1; !general && run < runs(); ++run) {
      record = store(row(fused.means, run), record);
      error.require_finite(k, row(fused.means, run));
    }
  }

  const Job& job_;
  N n_;
  alignas(64) Filter filter_;
  alignas(64) RoundingError<V, N> error_;
  Combination<V, C> combination_;
  Misfit<V, typename Filter::Fitted> own_misfit_;
  V value_size_ = 0.0;
  Row<V, N> widest_{One(), n_};
  bool returning_ = false;
  std::pmr::vector<Filter> starts_{job_.memory};
  Segment trace_;
  BackwardDetails<V, N> details_;
};

template <class V, int Diffuse, class N, class C>
void sweep(BackwardPass pass, const Job& job, N n, C columns, Reports& reports) {
  if (pass == BackwardPass::equivalent) {
    Sweeps<V, N, C, Standardised<V, N, C>, Diffuse>(job, n, columns).run(reports);
    return;
  }
  if constexpr (is_general<V, N>) {
    if (job.exact) return Sweeps<V, N, C, Relative<V>, Diffuse>(job, n, columns).run(reports);
  }
  Sweeps<V, N, C, Natural<V, N, C>, Diffuse>(job, n, columns).run(reports);
}

}  // namespace twofilter::kernel
