// Works out the details that a job asks for (job.hpp). It is called between the steps of a sweep,
// so that a sweep without them pays nothing.
#pragma once

#include <optional>
#include <span>

#include "execution/records.hpp"
#include "recursions/lag_one.hpp"
#include "recursions/rounding_error.hpp"

namespace twofilter::kernel {

/// (28), where `moved` is the transition times the forward factor.
template <class V, class N>
[[gnu::noinline]] void show_process_noise(DetailSink& sink, std::size_t k, const Row<V, N>& mean,
                                          Square<V, N> moved, Lower<V, N> factor) {
  const N n = factor.rows();
  Square<V, N> shared = dense(factor);
  Square<V, N> left(n, n);
  small::Reflections<V, N, N>(factor, std::move(moved)).apply(shared, left);
  store(shared * solve(factor, small::identity<Lower<V, N>>(n)),
        store(mean, store(gram(left), sink.room())));
  sink.write(Detail::process_noise, k);
}

/// Before the filter takes this input.
template <class Filter, class Input>
[[gnu::noinline]] void show_prediction(DetailSink& sink, const Filter& filter, const Input& input) {
  if (!sink.wants(Detail::predicted) && !sink.wants(Detail::process_noise)) return;
  const auto transition = input.transition();
  const auto mean = times_transposed(filter.mean(), transition) + input.offset(0);
  const auto moved = transition * filter.factor();
  const auto noise = input.noise_factor();
  if (sink.wants(Detail::process_noise)) show_process_noise(sink, input.step(), mean, moved, noise);
  if (!sink.wants(Detail::predicted)) return;
  store(mean, store(triangularised(noise, moved), sink.room()));
  sink.write(Detail::predicted, input.step());
}

template <class Step>
[[gnu::noinline]] void show_forward(DetailSink& sink, std::size_t k, const Step& step) {
  if (!sink.wants(Detail::forward)) return;
  store(step.mean, store(gram(step.coordinates.factor_to_x(step.factor)), sink.room()));
  sink.write(Detail::forward, k);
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
    if (sink.wants(Detail::backward)) {
      store(step.mean + at.shift_to_x(backward.gap()),
            store(gram(at.factor_to_x(backward.factor())), sink.room()));
      sink.write(Detail::backward, k);
    }
    if (sink.wants(Detail::cross_covariance)) {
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
