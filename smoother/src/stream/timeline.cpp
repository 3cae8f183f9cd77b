#include "stream/timeline.hpp"

#include "checks/text.hpp"
#include "recursions/exact_measurements.hpp"
#include "stream/mode_steps.hpp"
#include "stream/timed_steps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {

Timeline::Timeline(std::shared_ptr<const StreamModel> stream) {
  if (stream->model.motion.modes().empty()) {
    steps_ = {std::make_unique<TimedSteps>(std::move(stream))};
  } else {
    steps_ = {std::make_unique<ModeSteps>(std::move(stream))};
  }
  released_search_.open = estimates_turn(setup().model.motion);
  released_time_ = setup().model.prior_time;
  if (!released_time_) return;
  steps_->put({}, {});
  steps_->pop_front();
}

double Timeline::log_likelihood() const {
  double sum = steps_->log_likelihood() + released_corrections_;
  for (std::size_t i = 0; setup().robust && i < size(); ++i) sum += arrivals_[i].log_correction;
  return sum;
}

/// Within one time sensors go in their own order, so that the order of arrival does not matter.
std::size_t Timeline::insert(Arrival&& arrival, std::size_t first) {
  const auto key = [](const Arrival& each) { return std::pair{each.time, each.first_sensor}; };
  std::size_t position = size();
  while (position > first && key(arrivals_[position - 1]) > key(arrival)) --position;
  arrivals_.insert(position, std::move(arrival));
  return position;
}

void Timeline::add(std::size_t position) {
  replay_from(position);
  if (!arrivals_[position].is_outlier) return;
  rejudge(position);
  restart_if_lost();
}

void Timeline::remove(std::size_t position) {
  arrivals_.erase(position);
  replay_from(position);
}

void Timeline::put_up_to(std::size_t end) {
  while (steps_->size() < end) {
    const Arrival& arrival = arrivals_[steps_->size()];
    if (!steps_->can_take(arrival)) {
      steps_->reopen_for(arrival);
      continue;
    }
    const std::optional<double> before = time_before(steps_->size());
    try {
      steps_->put(arrival, before ? std::optional(arrival.time - *before) : std::nullopt);
    } catch (const kernel::Contradiction& at) {
      throw DataError("values", arrival.index,
                      text("exact measurements contradict each other at time ", arrival.time,
                           ", by ", at.size));
    }
  }
}

void Timeline::replay_from(std::size_t position) {
  steps_->truncate(position);
  if (!estimates_turn(setup().model.motion)) return put_up_to(size());
  rewind_turn_search(position);
  for (std::size_t i = position; i < size(); ++i) continue_turn_search(i);
}

std::size_t Timeline::release(std::size_t count) {
  if (setup().robust) count = std::min(count, size() - std::min(size(), rejudged));
  if (const TurnSearch& search = search_before(count); search.open)
    count = std::min(count, search.first - released_);
  for (std::size_t i = 0; i < count; ++i) {
    released_time_ = arrivals_[0].time;
    released_search_ = arrivals_[0].search;
    released_corrections_ += arrivals_[0].log_correction;
    arrivals_.pop_front();
    steps_->pop_front();
  }
  released_ += count;
  return count;
}

Mixture Timeline::at(double time) const {
  const std::optional<double> latest = latest_time();
  if (!latest) {
    Gaussian estimate(setup().sensing.states());
    estimate.mean.assign(setup().prior.mean.begin(), setup().prior.mean.end());
    estimate.covariance = small::from_arma(setup().prior.covariance);
    return estimate;
  }
  if (time >= *latest) return steps_->predicted(time - *latest);

  // On a copy, by a step that measures nothing.
  Timeline copy = *this;
  const std::size_t position =
      copy.insert({.time = time, .first_sensor = setup().model.sensors.size()}, 0);
  Arrival& next = copy.arrivals_[position + 1];
  next.path_before.clear();
  if (!time_before(position)) {
    copy.arrivals_[position] = next;
    copy.arrivals_[position].time = time;
    copy.arrivals_[position].is_probe = true;
    if (estimates_turn(setup().model.motion)) next.path_before = next.path;
  }
  copy.steps_->truncate(position);
  copy.put_up_to(copy.size());
  return copy.steps_->smoothed(position);
}

Excerpt Timeline::excerpt(std::size_t first, std::size_t end, bool added_noise) const {
  const Sensing& sensing = setup().sensing;
  Excerpt result{setup().model};
  const std::optional<double> before = time_before(first);
  result.lead = before ? 1 : 0;
  const std::size_t steps = result.lead + end - first;
  result.times.set_size(steps);
  result.values.set_size(sensing.components().size(), steps);
  result.values.fill(arma::datum::nan);
  result.facts = arma::repmat(sensing.own_facts(), 1, steps);
  if (before) {
    const Gaussian known = steps_->filtered(first);
    result.model.prior = {arma::vec(known.mean.data(), known.mean.size()),
                          small::to_arma(known.covariance)};
    result.times[0] = *before;
  }
  for (std::size_t k = result.lead; k < steps; ++k) {
    const Arrival& arrival = arrivals_[first + k - result.lead];
    const SensorSpan& span = sensing.spans()[arrival.first_sensor];
    double* facts = result.facts.colptr(k) + span.facts;
    result.times[k] = arrival.time;
    std::ranges::copy(arrival.values, result.values.colptr(k) + span.first);
    std::ranges::copy(arrival.facts, facts);
    for (std::size_t i = 0; added_noise && i < arrival.added_noise.size(); ++i)
      facts[i] += arrival.added_noise[i];
  }
  return result;
}

void Timeline::for_each_part(Archive& visit) {
  visit(*steps_, released_, released_time_, released_search_, released_corrections_, paths_end_);
  const std::size_t count = visit.length(size());
  const auto check = [&](const TurnSearch& search, std::size_t end) {
    Archive::require(!search.open ||
                     (search.first >= released_ && search.first <= search.smoothed &&
                      search.smoothed <= released_ + end));
  };
  check(released_search_, 0);
  for (std::size_t i = 0; i < count; ++i) {
    visit(visit.is_reading() ? arrivals_.push_back({}) : arrivals_[i]);
    if (!visit.is_reading()) continue;
    Archive::require(setup().fits(arrivals_[i]) && steps_->can_take(arrivals_[i]));
    check(arrivals_[i].search, i + 1);
    put_up_to(i + 1);
    steps_->restore_pivot();
  }
}

}  // namespace twofilter::detail
