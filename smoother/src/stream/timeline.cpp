#include "stream/timeline.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"

namespace twofilter::detail {
namespace {

/// An outlier has at least so many times its own noise.
constexpr double set_aside = 1e5;

/// Calls `visit(reading, i)` for each value that is present and no outlier.
template <class Visit>
void for_each_sound_value(const StepModel& model, const Arrival& arrival, Visit visit) {
  for_each_reading(model, arrival, [&](const Reading& reading) {
    for (std::size_t i = 0; i < reading.count; ++i) {
      const double own = reading.facts[fact::noise + i * (reading.count + 1)];
      if (!std::isnan(reading.values[i]) && reading.variance(i) <= set_aside * own)
        visit(reading, i);
    }
  });
}

void add_step(Tally& tally, const StepModel& model, const Arrival& arrival, const Taken& taken) {
  double count = 0;
  if (arrival.is_outlier) {
    for_each_sound_value(model, arrival, [&](const Reading&, std::size_t) { ++count; });
  } else {
    for (const double value : arrival.values) count += std::isnan(value) ? 0 : 1;
  }
  tally.squares += taken.squares;
  tally.values += count;
  if (count > 0 && arrival.time > std::exchange(tally.last_time, arrival.time)) ++tally.times;
  tally.log_correction += arrival.log_correction;
  if (!arrival.inputs.empty()) hold_inputs(tally.inputs, arrival.inputs);
  tally.is_missed = taken.squares > gross_miss * gross_miss + 3 * count;
}

}  // namespace

Timeline::Timeline(std::shared_ptr<const StepModel> model, std::shared_ptr<const StepModel> whole,
                   bool smooths, std::size_t most_work)
    : whole_(std::move(whole)),
      smooths_(smooths),
      most_work_(most_work),
      filter_(Filter::of(std::move(model), smooths)),
      start_(setup().prior()),
      released_time_(setup().given().prior_time) {
  if (has_diffuse(start_) || has_turn_rate(setup().motion())) released_review_ = Review::from(0);
  if (has_diffuse(start_)) use_start(stand_in(start_, guess_from_first(0)), true);
  std::ignore = triangular_factor(start_.covariance, {"prior.covariance"});
  if (!released_time_) return;
  filter_->start({.time = *released_time_}, start_);
  filter_->pop_front();
}

double Timeline::log_likelihood() const {
  if (!latest_time()) return 0;
  return filter_->log_likelihood() + tally_before(size()).log_correction +
         (is_start_guessed_ ? 0 : diffuse_correction(setup().prior(), start_));
}

FitSums Timeline::fit() const {
  const Tally& tally = tally_before(size());
  return {tally.squares, tally.values - static_cast<double>(setup().diffuse_states())};
}

std::string_view Timeline::note(std::size_t steps) const {
  const Review& review = review_before(size());
  if (review.found && !review.found->ambiguity.empty()) return review.found->ambiguity;
  if (fit().is_gross()) {
    return "the model does not fit: the measurements miss their predictions by far more than its "
           "noises allow, so the deviations are too small";
  }
  if (tally_before(steps).is_missed)
    return "the model does not fit here: this measurement lies far from its prediction";
  return {};
}

bool Timeline::has_lasting_effect(const Arrival& arrival) const {
  // What a capped push decides depends on how much work it has left.
  const bool may_decide_otherwise =
      is_capped() && size() > 0 && arrival.time <= entries_[size() - 1].arrival.time;
  return arrival.is_outlier || may_decide_otherwise || !filter_->can_take(arrival);
}

/// Within one time sensors go in an order of their own, so that the order of arrival does not
/// matter. For modes, as in a Bank, the sharpest comes first.
std::size_t Timeline::insert(Arrival&& arrival, std::size_t first) {
  const std::vector<Sensor>& sensors = setup().given().sensors;
  const auto order = [&](const Arrival& each) {
    const bool by_noise = setup().mode_set() != nullptr && each.sensors > 0;
    return std::pair{by_noise ? sensors[each.first_sensor].sd.min() : 0, each.first_sensor};
  };
  std::size_t position = size();
  for (; position > first; --position) {
    const Arrival& before = entries_[position - 1].arrival;
    if (before.time < arrival.time ||
        (before.time == arrival.time && order(before) <= order(arrival)))
      break;
  }
  Entry& entry = entries_.insert_used(position);
  entry.arrival = std::move(arrival);
  entry.taken = {};
  entry.tally = {};
  entry.review = {};
  return position;
}

void Timeline::add(std::size_t position) {
  allowance_ = Allowance(most_work_);
  if (position + 1 < size() || review_before(position).is_open) {
    filter_->keep_pivot();
    replay_from(position);
  } else {
    reviewed_end_ = std::min(reviewed_end_, released_ + position);
    decide(position);
  }
  if (!entries_[position].arrival.is_outlier) return;
  rejudge(position);
  restart_if_lost();
}

void Timeline::add_all(std::span<const Arrival> arrivals, std::size_t first) {
  const double earliest = std::ranges::min(arrivals, {}, &Arrival::time).time;
  std::size_t position = size();
  while (position > first && entries_[position - 1].arrival.time >= earliest) --position;
  std::vector<Arrival> all;
  for (std::size_t i = position; i < size(); ++i) all.push_back(std::move(entries_[i].arrival));
  all.insert(all.end(), arrivals.begin(), arrivals.end());
  std::ranges::stable_sort(all, {}, [](const Arrival& each) {
    return std::pair{each.time, each.first_sensor};
  });
  entries_.truncate(position);
  for (Arrival& arrival : all) insert(std::move(arrival), size());
  add(position);
}

void Timeline::remove(std::size_t position) {
  allowance_ = Allowance(most_work_);
  entries_.erase(position);
  replay_from(position);
  if (position == size() && !review_before(position).is_open) return;
  filter_->truncate(0);
  for (std::size_t i = 0; i < size(); ++i) {
    put_up_to(i + 1);
    filter_->restore_pivot();
  }
}

void Timeline::put_up_to(std::size_t end) {
  while (filter_->size() < end) {
    const std::size_t position = filter_->size();
    Entry& entry = entries_[position];
    const Arrival& arrival = entry.arrival;
    if (!filter_->can_take(arrival)) {
      filter_->reopen_for(arrival);
      continue;
    }
    const std::optional<double> before = time_before(position);
    const Numbers inputs = setup().inputs() > 0 ? inputs_into(position) : Numbers();
    entry.taken = at_step(arrival.index, [&] {
      return before ? filter_->put(arrival, {*before, arrival.time, data_or_null(inputs)})
                    : filter_->start(arrival, start_);
    });
    entry.tally = tally_before(position);
    add_step(entry.tally, setup(), arrival, entry.taken);
  }
}

void Timeline::replay_from(std::size_t position) {
  filter_->truncate(position);
  rewind_reviews(position);
  for (std::size_t i = position; i < size(); ++i) decide(i);
}

std::size_t Timeline::release(std::size_t count) {
  if (setup().is_robust()) count = std::min(count, size() - std::min(size(), rejudged));
  if (const Review& review = review_before(count); review.is_open) {
    // Nothing before that can be decided again, so only its own findings are still of use.
    for (std::size_t i = count; i > 1 && entries_[i - 2].review.found; --i)
      entries_[i - 2].review.found.reset();
    count = std::min(count, review.first - released_);
  }
  for (std::size_t i = 0; i < count; ++i) {
    released_time_ = entries_[0].arrival.time;
    released_review_ = std::move(entries_[0].review);
    released_tally_ = entries_[0].tally;
    entries_.pop_front();
    filter_->pop_front();
  }
  released_ += count;
  return count;
}

Mixture Timeline::at(double time) const {
  if (!latest_time()) {
    const arma::uword n = setup().states();
    return Gaussian(arma::resize(start_.mean, n, 1), arma::resize(start_.covariance, n, n));
  }
  std::size_t steps = size();
  while (steps > 0 && entries_[steps - 1].arrival.time > time) --steps;
  if (const std::optional<double> before = time_before(steps);
      before && (steps == size() || !smooths_))
    return filter_->predicted(steps, {*before, time, data_or_null(tally_before(steps).inputs)});

  // On a copy, by a step that measures nothing.
  Timeline copy = *this;
  copy.entries_.insert_used(steps) = {{.time = time}};
  Arrival& next = copy.entries_[steps + 1].arrival;
  copy.entries_[steps].arrival.path_before = std::exchange(next.path_before, {});
  next.path_within.clear();
  if (tally_before(steps).inputs.empty()) copy.entries_[steps].arrival.inputs = next.inputs;
  if (!time_before(steps)) next.path_before = next.path;
  copy.filter_->truncate(steps);
  copy.put_up_to(smooths_ ? copy.size() : steps + 1);
  return copy.filter_->smoothed(steps);
}

Excerpt Timeline::excerpt(std::size_t first, std::size_t end, bool weighed) const {
  const Sensing& sensing = setup().sensing();
  Excerpt result;
  const std::optional<double> before = time_before(first);
  result.lead = before ? 1 : 0;
  const std::size_t steps = result.lead + end - first;
  result.times.set_size(steps);
  result.values.set_size(sensing.components().size(), steps);
  result.values.fill(arma::datum::nan);
  result.facts = arma::repmat(sensing.own_facts(), 1, steps);
  result.inputs.zeros(setup().inputs(), steps);
  if (before) result.times[0] = *before;
  for (std::size_t k = result.lead; k < steps; ++k) {
    const Arrival& arrival = entries_[first + k - result.lead].arrival;
    const SensorSpan& span = sensing.spans()[arrival.first_sensor];
    double* facts = result.facts.colptr(k) + span.facts;
    result.times[k] = arrival.time;
    std::ranges::copy(arrival.facts, facts);
    std::ranges::copy(inputs_into(first + k - result.lead), result.inputs.colptr(k));
    if (!weighed) {
      std::ranges::copy(arrival.values, result.values.colptr(k) + span.first);
      continue;
    }
    for_each_sound_value(setup(), arrival, [&](const Reading& reading, std::size_t i) {
      result.values.at(sensing.spans()[reading.sensor].first + i, k) = reading.values[i];
    });
    for (std::size_t i = 0; i < arrival.added_noise.size(); ++i) facts[i] += arrival.added_noise[i];
  }
  return result;
}

TimedProblem Timeline::problem_of(const Excerpt& part, std::size_t first) {
  TimedProblem problem(*whole_, part.times, part.values);
  problem.facts = part.facts;
  problem.inputs = part.inputs;
  problem.lead = part.lead;
  problem.allowance = &allowance_;
  if (part.lead == 0) {
    problem.prior = whole_->starting(problem.prior, part.times[0]);
    return problem;
  }
  const Gaussian known = filter_->moments(first);
  const arma::uword n = whole_->states();
  problem.prior = {arma::vec(known.mean.data(), n),
                   arma::resize(small::to_arma(known.covariance), n, n)};
  problem.has_prior = true;
  if (setup().mode_set() != nullptr)
    problem.first_probabilities = setup().by_mode(filter_->probabilities(first));
  return problem;
}

}  // namespace twofilter::detail
