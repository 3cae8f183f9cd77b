#include "stream/stream.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "gates/prediction.hpp"

namespace twofilter::detail {
namespace {

void check_time(double time, double earliest) {
  if (!std::isfinite(time)) throw DataError("time", {}, "must be finite");
  if (time < earliest)
    throw DataError("time", {}, text("is ", time, ", which is before the window"));
}

}  // namespace

Stream::Stream(const std::shared_ptr<const StepModel>& model, Lag lag, std::size_t most_work)
    : line_(Timeline(model, model, true, most_work)),
      lag_(lag),
      gives_estimates_(true),
      earliest_(line_->latest_time().value_or(-HUGE_VAL)) {}

Stream::Stream(std::shared_ptr<const StepModel> model, std::shared_ptr<const StepModel> free,
               Lag lag, std::size_t most_work)
    : line_(Timeline(std::move(model), std::move(free), false, most_work)),
      lag_(lag),
      gives_estimates_(false),
      earliest_(line_->latest_time().value_or(-HUGE_VAL)) {}

PushStatus Stream::push(double time, std::size_t first_sensor, std::size_t sensors,
                        const arma::vec& values, std::span<const Facts> facts,
                        const arma::vec& inputs) {
  Arrival arrival{time, accepted_, first_sensor, sensors};
  read_arrival(model(), values, facts, arrival);
  if (!inputs.is_empty()) check_inputs(model().inputs(), inputs, accepted_);
  arrival.inputs.assign(inputs.begin(), inputs.end());
  if (model().sensing().lacks_place() && time >= earliest_) {
    if (const auto place = place_shown(model(), arrival)) put_chart_near(*place);
  }
  return push(std::move(arrival));
}

void Stream::put_chart_near(const Geodetic& place) {
  line_->use_model(std::make_shared<const StepModel>(model().given(), std::vector<Route>(), place));
  model_ = line_->model().get();
}

PushStatus Stream::push(Arrival&& arrival) {
  if (arrival.time < earliest_) return PushStatus::too_old;
  if (line_.try_to_defer(arrival, given_out_, lag_)) {
    matured_.publish(0);
    ++accepted_;
    return PushStatus::accepted;
  }
  if (model().is_robust()) at_step(accepted_, [&] { line_->judge(arrival); });

  std::unique_ptr<Timeline> before;
  if (line_->has_lasting_effect(arrival)) before = std::make_unique<Timeline>(*line_);
  const std::size_t position = line_->insert(std::move(arrival), given_out_);
  bool is_outlier = false;
  try {
    line_->add(position);
    is_outlier = line()[position].is_outlier;
    mature(ripe());
  } catch (...) {
    if (before) {
      *line_ = std::move(*before);
    } else {
      line_->remove(position);  // as it has run before, so this cannot fail
    }
    throw;
  }
  ++accepted_;
  return is_outlier ? PushStatus::outlier : PushStatus::accepted;
}

std::size_t Stream::ripe() const {
  const std::size_t last = line_->size() - 1;
  std::size_t end = given_out_;
  while (end <= last && lag_.has_passed(last - end, line()[last].time - line()[end].time)) ++end;
  return end - given_out_;
}

void Stream::mature(std::size_t count) {
  const std::size_t shown = gives_estimates_ ? count : 0;
  for (std::size_t i = 0, position = given_out_; i < shown; ++i, ++position) {
    const Arrival& arrival = line()[position];
    TimedEstimate& estimate =
        matured_.draft(i, model().own_states(), model().motion().modes().size());
    estimate.time = arrival.time;
    estimate.index = arrival.index;
    estimate.outlier = arrival.is_outlier;
    estimate.misfit = line_->fit().figure();
    estimate.note = line_->note(position + 1);
    line_->put_smoothed(position, estimate.mean.memptr(), estimate.covariance.memptr(),
                        estimate.mode_probabilities.memptr());
    if (const ChartStates* earth = model().earth())
      earth->to_users(estimate.mean.memptr(), estimate.covariance.memptr(), estimate.mean.n_elem);
  }
  given_out_ += count;
  if (count > 0) {
    earliest_ = line()[given_out_ - 1].time;
    last_index_ = line()[given_out_ - 1].index;
  }
  given_out_ -= line_->release(given_out_);
  matured_.publish(shown);
}

double Stream::latest_time() const {
  if (const std::optional<double> time = line_->latest_time()) return *time;
  throw DataError("measurements", {}, "there are none yet");
}

void Stream::check_ahead(double time) const {
  if (!(time >= latest_time()))
    throw DataError("time", {}, text("is ", time, ", which is before the latest measurement"));
  check_time(time, earliest_);
}

Mixture Stream::ahead(double time) const {
  check_ahead(time);
  return line_->at(time);
}

Mixture Stream::at(double time) const {
  std::ignore = latest_time();
  check_time(time, std::isinf(earliest_) ? line()[0].time : earliest_);
  return line_->at(time);
}

Gate Stream::gate(double time, std::size_t sensor, const Facts& facts) const {
  check_sensor(model(), sensor);
  if (model().diffuse_states() > 0) std::ignore = latest_time();
  check_time(time, earliest_);
  return GateMaker::of(line_->model(), sensor, line_->at(time), time, facts);
}

TimedEstimate Stream::as_estimate(double time, const Mixture& estimate) const {
  const arma::uword n = model().own_states();
  TimedEstimate result{
      time,
      pending() > 0 ? line()[line_->size() - 1].index : last_index_,
      arma::vec(estimate.mean.data(), n),
      arma::resize(small::to_arma(estimate.covariance), n, n),
      false,
      model().mode_set() != nullptr ? model().by_mode(estimate.probabilities) : arma::vec(),
      line_->fit().figure(),
      std::string(line_->note(line_->size()))};
  if (const ChartStates* earth = model().earth())
    earth->to_users(result.mean.memptr(), result.covariance.memptr(), n);
  return result;
}

void Stream::for_each_part(Archive& visit) {
  if (model().earth() != nullptr) {
    bool lacks_place = model().sensing().lacks_place();
    Geodetic near = model().earth()->chart().near();
    visit(lacks_place, near.latitude, near.longitude);
    Archive::require(std::isfinite(near.latitude + near.longitude) && !fault_of(near));
    if (model().sensing().lacks_place() && !lacks_place) put_chart_near(near);
  }
  visit(lag_.steps_, lag_.seconds_, *line_, given_out_, earliest_, last_index_, accepted_);
  Archive::require(
      line_->can_insert_from(given_out_) &&
      (line_->size() > 0 || std::isinf(earliest_) != line_->latest_time().has_value()));
  matured_.for_each_part(visit, model().own_states(), model().motion().modes().size());
}

void Stream::read_steps_of_format_1(Archive& visit,
                                    const std::function<Arrival(std::size_t)>& read_arrival) {
  visit(lag_.steps_);
  line_->read_steps_of_format_1(visit, read_arrival);
  accepted_ = static_cast<std::size_t>(line_->latest_time().value_or(-1) + 1);
  if (accepted_ > pending()) {
    last_index_ = accepted_ - pending() - 1;
    earliest_ = static_cast<double>(last_index_);
  }
  matured_.for_each_part(visit, model().own_states());
}

}  // namespace twofilter::detail
