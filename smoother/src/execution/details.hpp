// Works out the details that a job asks for (job.hpp). It is called between the steps of a sweep,
// so that a sweep without them pays nothing.
#pragma once

#include <optional>
#include <span>

#include "execution/records.hpp"
#include "recursions/lag_one.hpp"
#include "recursions/rounding_error.hpp"

namespace twofilter::kernel {

/// Before the filter takes this input.
template <class Filter, class Input>
[[gnu::noinline]] void show_prediction(DetailSink& sink, const Filter& filter, const Input& input) {
  if (!sink.wants(Detail::predicted)) return;
  const auto transition = input.transition();
  store(times_transposed(filter.mean(), transition) + input.offset(0),
        store(predicted(filter.factor(), transition, input.noise_factor()), sink.room()));
  sink.write(Detail::predicted, input.step());
}

template <class V, class N>
class BackwardDetails {
 public:
  using Backward = BackwardFilter<V, N, One>;

  /// For each step from last to first, before the backward filter takes its scalars.
  [[gnu::noinline]] void show(DetailSink& sink, std::size_t k, const typename Backward::Step& step,
                              std::span<const Scalar<V, N, One>> scalars, const Backward& backward,
                              RoundingError<V, N>& error) {
    const Standardised<V, N, One>& at = step.coordinates;
    if (sink.wants(Detail::forward)) {
      store(step.mean, store(gram(at.factor_to_x(step.factor)), sink.room()));
      sink.write(Detail::forward, k);
      store(step.mean + at.shift_to_x(backward.gap()),
            store(gram(at.factor_to_x(backward.factor())), sink.room()));
      sink.write(Detail::backward, k);
      store(cross_covariance(at.prior(), step.factor, backward.factor()), sink.room());
      sink.write(Detail::cross_covariance, k);
    }
    if (!sink.wants(Detail::lag_one)) return;
    const Square<V, N> smoothed = LagOne<V, N>::smoothed_factor(step, backward);
    if (later_) {
      const auto covariance = later_->with(step, smoothed, backward.factor());
      error.note(k, covariance.amplification);
      store(covariance.value, sink.room());
      sink.write(Detail::lag_one, k);
    }
    later_.emplace(step, smoothed, backward.factor(), scalars);
  }

 private:
  std::optional<LagOne<V, N>> later_;
};

}  // namespace twofilter::kernel
