#include "twofilter/fixed_lag.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "recursions/exact_measurements.hpp"
#include "stream/ring.hpp"
#include "stream/timed_steps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {

using detail::Arrival;

Lag Lag::seconds(double time) {
  detail::check_not_negative("lag", time);
  return {0, time};
}

class FixedLagSmoother::Impl {
 public:
  Impl(const TimedModel& model, Lag lag) : steps_(model), lag_(lag) {}

  [[nodiscard]] const TimedModel& model() const { return steps_.model(); }
  [[nodiscard]] std::size_t components() const { return steps_.sensing().components().size(); }
  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }
  [[nodiscard]] double log_likelihood() const { return steps_.log_likelihood(); }
  [[nodiscard]] std::size_t pending() const { return arrivals_.size(); }

  PushStatus push(double time, std::size_t first_component, std::size_t count,
                  const arma::vec& values) {
    if (!std::isfinite(time)) throw DataError("time", {}, "must be finite");
    if (values.n_elem != count)
      throw DataError("values", {}, detail::text("are ", values.n_elem, ", but must be ", count));
    if (values.has_inf()) throw DataError("values", {}, "one is infinite; a missing value is NaN");
    if (last_matured_ && time < last_matured_->first) return PushStatus::too_old;

    const std::size_t position = insert({time, accepted_, first_component, values});
    try {
      replay_from(position);
      std::size_t ripe = 0;
      const std::size_t size = arrivals_.size();
      while (ripe < size &&
             lag_.has_passed(size - 1 - ripe, arrivals_.back().time - arrivals_[ripe].time))
        ++ripe;
      mature(ripe);
    } catch (...) {
      arrivals_.erase(position);
      replay_from(position);  // as it has run before, so this cannot fail
      throw;
    }
    ++accepted_;
    return PushStatus::accepted;
  }

  void mature(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      TimedEstimate& estimate = matured_.draft(i, model().motion.states());
      estimate.time = arrivals_[i].time;
      estimate.index = arrivals_[i].index;
      steps_.smoothed(i, estimate);
    }
    for (std::size_t i = 0; i < count; ++i) {
      last_matured_ = {arrivals_[0].time, arrivals_[0].index};
      arrivals_.pop_front();
      steps_.pop_front();
    }
    matured_.publish(count);
  }

  [[nodiscard]] TimedEstimate filtered() const {
    if (accepted_ == 0) throw DataError("measurements", {}, "there are none yet");
    const auto [time, index] = arrivals_.empty()
                                   ? *last_matured_
                                   : std::pair{arrivals_.back().time, arrivals_.back().index};
    const arma::uword n = model().motion.states();
    TimedEstimate estimate{time, index, arma::zeros(n), arma::zeros(n, n)};
    steps_.filtered(estimate);
    return estimate;
  }

  /// On a copy, by a step that measures nothing.
  [[nodiscard]] TimedEstimate at(double time) const {
    TimedEstimate estimate = filtered();
    if (!(time >= (last_matured_ ? last_matured_->first : arrivals_[0].time)) || std::isinf(time)) {
      throw DataError("time", {}, detail::text("is ", time, ", which is before the window"));
    }
    Impl copy = *this;
    const std::size_t position = copy.insert({time, 0, components(), {}});
    copy.replay_from(position);
    copy.steps_.smoothed(position, estimate);
    estimate.time = time;
    return estimate;
  }

 private:
  /// Within one time sensors go in their own order, so that the order of arrival does not matter.
  std::size_t insert(Arrival arrival) {
    const auto key = [](const Arrival& each) { return std::pair{each.time, each.first_component}; };
    std::size_t position = arrivals_.size();
    while (position > 0 && key(arrivals_[position - 1]) > key(arrival)) --position;
    arrivals_.insert(position, std::move(arrival));
    return position;
  }

  void replay_from(std::size_t position) {
    steps_.truncate(position);
    for (std::size_t i = position; i < arrivals_.size(); ++i) {
      std::optional<double> dt;
      if (i > 0 || last_matured_)
        dt = arrivals_[i].time - (i > 0 ? arrivals_[i - 1].time : last_matured_->first);
      try {
        steps_.put(i, arrivals_[i], dt);
      } catch (const kernel::Contradiction& at) {
        throw DataError("values", {},
                        detail::text("exact measurements contradict each other at time ",
                                     arrivals_[i].time, ", by ", at.size));
      }
    }
  }

  detail::TimedSteps steps_;
  Lag lag_;
  detail::Ring<Arrival> arrivals_;
  detail::Matured matured_;
  std::optional<std::pair<double, std::size_t>> last_matured_;  // its time and its index
  std::size_t accepted_ = 0;
};

FixedLagSmoother::FixedLagSmoother(const TimedModel& model, Lag lag)
    : impl_(std::make_unique<Impl>(model, lag)) {}
FixedLagSmoother::FixedLagSmoother(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother& FixedLagSmoother::operator=(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother::~FixedLagSmoother() = default;

PushStatus FixedLagSmoother::push(double time, std::size_t sensor, const arma::vec& values) {
  const std::vector<Sensor>& sensors = impl_->model().sensors;
  if (sensor >= sensors.size())
    throw DataError("sensor", {},
                    detail::text("is ", sensor, ", but there are only ", sensors.size()));
  std::size_t first = 0;
  for (std::size_t i = 0; i < sensor; ++i) first += sensors[i].sd.n_elem;
  return impl_->push(time, first, sensors[sensor].sd.n_elem, values);
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values) {
  return impl_->push(time, 0, impl_->components(), values);
}

void FixedLagSmoother::flush() { impl_->mature(impl_->pending()); }
std::span<const TimedEstimate> FixedLagSmoother::matured() const { return impl_->matured(); }
std::size_t FixedLagSmoother::pending() const { return impl_->pending(); }
double FixedLagSmoother::log_likelihood() const { return impl_->log_likelihood(); }
TimedEstimate FixedLagSmoother::filtered() const { return impl_->filtered(); }
TimedEstimate FixedLagSmoother::at(double time) const { return impl_->at(time); }

TimedEstimate FixedLagSmoother::predict(double time) const {
  const TimedEstimate now = filtered();
  const Motion& motion = impl_->model().motion;
  const double dt = time - now.time;
  if (!(dt >= 0))
    throw DataError("time", {},
                    detail::text("is ", time, ", which is before the latest measurement"));
  const arma::mat jacobian = motion.jacobian(now.mean, dt);
  return {time, now.index, motion.advance(now.mean, dt),
          arma::symmatl(jacobian * now.covariance * jacobian.t() + motion.noise(dt))};
}

}  // namespace twofilter
