#include "twofilter/fixed_lag.hpp"

#include "checks/validate.hpp"
#include "saving/fingerprints.hpp"
#include "sensors/facts.hpp"
#include "steps/combinations.hpp"
#include "stream/stream.hpp"
#include "system/traps.hpp"

namespace twofilter {

Lag Lag::seconds(double time) {
  const detail::WithoutTraps held;
  detail::check_not_negative("lag", time);
  return {0, time};
}

FixedLagSmoother::FixedLagSmoother(const TimedModel& model, Lag lag)
    : FixedLagSmoother(model, lag, detail::Allowance::unlimited) {}

FixedLagSmoother::FixedLagSmoother(const TimedModel& model, Lag lag, std::size_t most_work) {
  const detail::WithoutTraps held;
  const auto steps = std::make_shared<const detail::StepModel>(model);
  detail::check_for_stream(model);
  stream_ = std::make_unique<detail::Stream>(steps, lag, most_work);
}

FixedLagSmoother::FixedLagSmoother(const FixedLagSmoother& other)
    : stream_(other.stream_ ? std::make_unique<detail::Stream>(*other.stream_) : nullptr) {}
FixedLagSmoother& FixedLagSmoother::operator=(const FixedLagSmoother& other) {
  return *this = FixedLagSmoother(other);
}
FixedLagSmoother::FixedLagSmoother(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother& FixedLagSmoother::operator=(FixedLagSmoother&& other) noexcept = default;
FixedLagSmoother::~FixedLagSmoother() = default;

PushStatus FixedLagSmoother::push(double time, std::size_t sensor, const arma::vec& values) {
  const detail::WithoutTraps held;
  detail::check_sensor(stream_->model(), sensor);
  return stream_->push(time, sensor, 1, values, {});
}

PushStatus FixedLagSmoother::push(double time, std::size_t sensor, const arma::vec& values,
                                  const Facts& facts) {
  const detail::WithoutTraps held;
  detail::check_sensor(stream_->model(), sensor);
  return stream_->push(time, sensor, 1, values, {&facts, 1});
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values) {
  const detail::WithoutTraps held;
  return push(time, values, {});
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values,
                                  const std::vector<Facts>& facts) {
  const detail::WithoutTraps held;
  return push(time, values, facts, {});
}

PushStatus FixedLagSmoother::push(double time, const arma::vec& values,
                                  const std::vector<Facts>& facts, const arma::vec& inputs) {
  const detail::WithoutTraps held;
  const detail::StepModel& model = stream_->model();
  const std::size_t sensors = model.given().sensors.size();
  detail::check_facts_count(model.given(), facts.size());
  if (!values.is_empty() || inputs.is_empty())
    return stream_->push(time, 0, sensors, values, facts, inputs);
  const arma::vec none(model.sensing().components().size(), arma::fill::value(arma::datum::nan));
  return stream_->push(time, 0, sensors, none, facts, inputs);
}

void FixedLagSmoother::flush() {
  const detail::WithoutTraps held;
  stream_->flush();
}
std::span<const TimedEstimate> FixedLagSmoother::matured() const { return stream_->matured(); }
std::size_t FixedLagSmoother::pending() const { return stream_->pending(); }
double FixedLagSmoother::log_likelihood() const {
  const detail::WithoutTraps held;
  return stream_->line().log_likelihood();
}
double FixedLagSmoother::earliest() const { return stream_->earliest(); }
TimedEstimate FixedLagSmoother::filtered() const {
  const detail::WithoutTraps held;
  return predict(stream_->latest_time());
}

TimedEstimate FixedLagSmoother::predict(double time) const {
  const detail::WithoutTraps held;
  return stream_->as_estimate(time, stream_->ahead(time));
}

TimedEstimate FixedLagSmoother::at(double time) const {
  const detail::WithoutTraps held;
  return stream_->as_estimate(time, stream_->at(time));
}

Gate FixedLagSmoother::gate(double time, std::size_t sensor, const Facts& facts) const {
  const detail::WithoutTraps held;
  return stream_->gate(time, sensor, facts);
}

std::vector<std::byte> FixedLagSmoother::save() const {
  const detail::WithoutTraps held;
  auto archive =
      detail::Archive::for_writing(detail::StreamKind::timed, fingerprint_of(stream_->model()));
  detail::Stream(*stream_).for_each_part(archive);
  return archive.finish();
}

FixedLagSmoother FixedLagSmoother::restore(const TimedModel& model,
                                           std::span<const std::byte> bytes) {
  const detail::WithoutTraps held;
  FixedLagSmoother smoother(model, Lag::steps(0));
  auto archive = detail::Archive::for_reading(bytes, detail::StreamKind::timed,
                                              fingerprint_of(smoother.stream_->model()));
  smoother.stream_->for_each_part(archive);
  archive.require_end();
  return smoother;
}

}  // namespace twofilter
