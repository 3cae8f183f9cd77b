#include "twofilter/fixed_lag.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "sensors/facts.hpp"
#include "stream/matured.hpp"
#include "stream/prediction.hpp"
#include "stream/timeline.hpp"

namespace twofilter {

using detail::Arrival;

Lag Lag::seconds(double time) {
  detail::check_not_negative("lag", time);
  return {0, time};
}

class FixedLagSmoother::Impl {
 public:
  Impl(const TimedModel& model, Lag lag)
      : line_(std::make_shared<detail::StreamModel>(model)),
        lag_(lag),
        earliest_(model.prior_time.value_or(-HUGE_VAL)) {}

  [[nodiscard]] const detail::StreamModel& stream() const { return *line_.stream(); }
  [[nodiscard]] std::span<const TimedEstimate> matured() const { return matured_.get(); }
  [[nodiscard]] double log_likelihood() const { return line_.log_likelihood(); }
  [[nodiscard]] std::size_t pending() const { return line_.size() - given_out_; }
  [[nodiscard]] double earliest() const { return earliest_; }

  /// `facts` are empty, or one for each of the sensors.
  PushStatus push(double time, std::size_t first_sensor, std::size_t sensors,
                  const arma::vec& values, std::span<const Facts> facts) {
    Arrival arrival{time, accepted_, first_sensor, sensors};
    stream().read(values, facts, arrival);
    if (time < earliest_) return PushStatus::too_old;
    if (stream().robust) detail::at_step(accepted_, [&] { line_.judge(arrival); });

    std::unique_ptr<detail::Timeline> before;
    if (line_.has_lasting_effect(arrival)) before = std::make_unique<detail::Timeline>(line_);
    const std::size_t position = line_.insert(std::move(arrival), given_out_);
    bool is_outlier = false;
    try {
      line_.add(position);
      is_outlier = line_[position].is_outlier;
      mature(ripe());
    } catch (...) {
      if (before) {
        line_ = std::move(*before);
      } else {
        line_.remove(position);  // as it has run before, so this cannot fail
      }
      throw;
    }
    ++accepted_;
    return is_outlier ? PushStatus::outlier : PushStatus::accepted;
  }

  void mature(std::size_t count) {
    for (std::size_t i = 0; i < count; ++i) {
      const Arrival& arrival = line_[given_out_ + i];
      TimedEstimate& estimate = matured_.draft(i, stream().sensing.states());
      estimate.time = arrival.time;
      estimate.index = arrival.index;
      estimate.outlier = arrival.is_outlier;
      line_.put_smoothed(given_out_ + i, estimate);
    }
    given_out_ += count;
    if (count > 0) {
      earliest_ = line_[given_out_ - 1].time;
      last_index_ = line_[given_out_ - 1].index;
    }
    given_out_ -= line_.release(given_out_);
    matured_.publish(count);
  }

  [[nodiscard]] TimedEstimate filtered() const {
    return as_estimate(latest_time(), line_.filtered());
  }

  [[nodiscard]] TimedEstimate predict(double time) const {
    if (!(time >= latest_time())) {
      throw DataError("time", {},
                      detail::text("is ", time, ", which is before the latest measurement"));
    }
    return as_estimate(time, line_.at(time));
  }

  [[nodiscard]] TimedEstimate at(double time) const {
    std::ignore = latest_time();
    check_time(time, std::isinf(earliest_) ? line_[0].time : earliest_);
    return as_estimate(time, line_.at(time));
  }

  [[nodiscard]] std::shared_ptr<const detail::GateParts> gate(double time, std::size_t sensor,
                                                              const Facts& facts) const {
    stream().check_sensor(sensor);
    if (!stream().has_proper_prior()) std::ignore = latest_time();
    check_time(time, earliest_);
    return detail::gate_parts(line_.stream(), sensor, line_.at(time), time, facts);
  }

  void for_each_part(detail::Archive& visit) {
    visit(lag_.steps_, lag_.seconds_, line_, given_out_, earliest_, last_index_, accepted_);
    detail::Archive::require(
        given_out_ <= line_.size() &&
        (line_.size() > 0 || std::isinf(earliest_) != line_.latest_time().has_value()));
    matured_.for_each_part(visit, stream().sensing.states(), stream().model.motion.modes().size());
  }

 private:
  /// How many estimates the lag has passed.
  [[nodiscard]] std::size_t ripe() const {
    const std::size_t last = line_.size() - 1;
    std::size_t end = given_out_;
    while (end <= last && lag_.has_passed(last - end, line_[last].time - line_[end].time)) ++end;
    return end - given_out_;
  }

  [[nodiscard]] double latest_time() const {
    if (const std::optional<double> time = line_.latest_time()) return *time;
    throw DataError("measurements", {}, "there are none yet");
  }

  static void check_time(double time, double earliest) {
    if (!std::isfinite(time)) throw DataError("time", {}, "must be finite");
    if (time < earliest)
      throw DataError("time", {}, detail::text("is ", time, ", which is before the window"));
  }

  [[nodiscard]] TimedEstimate as_estimate(double time, const detail::Mixture& estimate) const {
    return {time,
            pending() > 0 ? line_[line_.size() - 1].index : last_index_,
            arma::vec(estimate.mean.data(), estimate.mean.size()),
            small::to_arma(estimate.covariance),
            false,
            arma::vec(estimate.probabilities.data(), estimate.probabilities.size())};
  }

  detail::Timeline line_;
  Lag lag_;
  detail::Matured matured_;
  /// How many of the arrivals that are held have matured.
  std::size_t given_out_ = 0;
  /// The time and the index of the last that did.
  double earliest_;
  std::size_t last_index_ = 0;
  std::size_t accepted_ = 0;
};

FixedLagSmoother::FixedLagSmoother(const TimedModel& model, Lag lag)
    : impl_(std::make_unique<Impl>(model, lag)) {}
FixedLagSmoother::FixedLagSmoother(const FixedLagSmoother& other)
    : impl_(other.impl_ ? std::make_unique<Impl>(*other.impl_) : nullptr) {}
FixedLagSmoother& FixedLagSmoother::operator=(const FixedLagSmoother& other) {
  return *this = FixedLagSmoother(other);
}
FixedLagSmoother::FixedLagSmoother(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother& FixedLagSmoother::operator=(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother::~FixedLagSmoother() = default;

PushStatus FixedLagSmoother::push(double time, std::size_t sensor, const arma::vec& values) {
  impl_->stream().check_sensor(sensor);
  return impl_->push(time, sensor, 1, values, {});
}

PushStatus FixedLagSmoother::push(double time, std::size_t sensor, const arma::vec& values,
                                  const Facts& facts) {
  impl_->stream().check_sensor(sensor);
  return impl_->push(time, sensor, 1, values, {&facts, 1});
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values) {
  return impl_->push(time, 0, impl_->stream().model.sensors.size(), values, {});
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values,
                                  const std::vector<Facts>& facts) {
  detail::check_facts_count(impl_->stream().model, facts.size());
  return impl_->push(time, 0, impl_->stream().model.sensors.size(), values, facts);
}

void FixedLagSmoother::flush() { impl_->mature(impl_->pending()); }
std::span<const TimedEstimate> FixedLagSmoother::matured() const { return impl_->matured(); }
std::size_t FixedLagSmoother::pending() const { return impl_->pending(); }
double FixedLagSmoother::log_likelihood() const { return impl_->log_likelihood(); }
double FixedLagSmoother::earliest() const { return impl_->earliest(); }
TimedEstimate FixedLagSmoother::filtered() const { return impl_->filtered(); }
TimedEstimate FixedLagSmoother::predict(double time) const { return impl_->predict(time); }
TimedEstimate FixedLagSmoother::at(double time) const { return impl_->at(time); }

Gate FixedLagSmoother::gate(double time, std::size_t sensor, const Facts& facts) const {
  return Gate(impl_->gate(time, sensor, facts));
}

void FixedLagSmoother::for_each_part(detail::Archive& visit) { visit(*impl_); }

std::vector<std::byte> FixedLagSmoother::save() const {
  auto archive =
      detail::Archive::for_writing(detail::StreamKind::timed, impl_->stream().fingerprint());
  Impl(*impl_).for_each_part(archive);
  return archive.finish();
}

FixedLagSmoother FixedLagSmoother::restore(const TimedModel& model,
                                           std::span<const std::byte> bytes) {
  FixedLagSmoother stream(model, Lag::steps(0));
  auto archive = detail::Archive::for_reading(bytes, detail::StreamKind::timed,
                                              stream.impl_->stream().fingerprint());
  stream.for_each_part(archive);
  archive.require_end();
  return stream;
}

}  // namespace twofilter
