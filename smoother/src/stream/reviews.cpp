// See review.hpp.
#include "checks/validate.hpp"
#include "model/slices.hpp"
#include "small/cholesky.hpp"
#include "small/products.hpp"
#include "steps/bends.hpp"
#include "steps/iteration.hpp"
#include "stream/timeline.hpp"
#include "system/interruption.hpp"
#include "timed/doubts.hpp"
#include "timed/geometry.hpp"

namespace twofilter::detail {
namespace {

/// However urgent, a review waits for a share of the steps that it covers. That bounds the mean
/// work of a push.
constexpr std::size_t most_reviewed_per_step = 32;

/// Of the squared bends of a run that is never reviewed.
constexpr double tolerable_bends = 0.05;
/// A path that does not settle or fit may be mended by so many more steps, and is kept that long.
constexpr std::size_t longest_doubt = 100;

bool may_have_other_paths(const TimedProblem& run) {
  return !run.model.is_linear() && !Geometry(run).leaves_one_path();
}

Gaussian column_of(const Estimates& estimates, arma::uword k) {
  return {estimates.mean.col(k), slice(estimates.covariance, k)};
}

small::Dense leading_block(const small::Dense& matrix, std::size_t count) {
  return small::block<small::Dense>(matrix, 0, 0, static_cast<int>(count), static_cast<int>(count));
}

/// Of the own states: the largest change of a mean or a deviation, in deviations.
double change_between(const Gaussian& before, const Gaussian& after, std::size_t states) {
  double largest = 0;
  for (int i = 0; i < static_cast<int>(states); ++i) {
    const double variance = after.covariance(i, i);
    for (const double change :
         {after.mean[i] - before.mean[i], std::sqrt(variance) - std::sqrt(before.covariance(i, i))})
      largest = std::max(largest, in_deviations(change, after.mean[i], variance));
  }
  return largest;
}

/// A target that never moves fits a fast turn best, but tells nothing of its rate.
std::vector<Numbers> path_of(const TimedProblem& run, const Estimates& smoothed) {
  const StepModel& model = run.model;
  const std::size_t n = model.own_states();
  std::vector<Numbers> path;
  bool has_moved = false;
  for (arma::uword k = 0; k < smoothed.mean.n_cols; ++k) {
    Gaussian estimate = column_of(smoothed, k);
    has_moved = has_moved || !may_be_at_rest(model, estimate);
    const About about = about_estimate(model, estimate);
    Numbers& point = path.emplace_back(about.state, about.state + n);
    if (about.spread == nullptr) continue;
    const small::Dense spread = leading_block(*about.spread, n);
    point.insert(point.end(), spread.data(), spread.data() + n * n);
  }
  const std::size_t rate = model.motion().states() - 1;
  for (std::size_t k = 0; !has_moved && k < path.size(); ++k) path[k][rate] = run.prior.mean[rate];
  return path;
}

/// While the range is open, a filter's own estimates run off or fall onto the sensor.
Numbers point_without_path(const StepModel& model, const ReviewResult& found,
                           const Arrival& arrival) {
  Numbers point;
  for_each_reading(model, arrival, [&](const Reading& reading) {
    if (found.is_open && point.empty()) point = on_line_of_sight(model, reading);
  });
  return point;
}

/// (25): from that of one step, the covariance of what later measurements can still change of the
/// step before, whose filtered covariance is `before`.
small::Dense open_before(const TimedProblem& run, const Solution& smoothed, arma::uword k,
                         const small::Dense& before, const small::Dense& open) {
  const int n = before.rows();
  small::Dense shared(n, n);
  small::Dense predicted(n, n);
  for (int mode = 0; mode < run.model.modes(); ++mode) {
    const double share = run.model.modes() > 1 ? smoothed.mode_probabilities.at(mode, k) : 1;
    const LinearStep step =
        run.model.step(run.interval_before(k), {smoothed.mean.colptr(k - 1)}, mode);
    const small::Dense moved = step.matrix * before;
    shared += moved * share;
    predicted +=
        (times_transposed(moved, step.matrix) + times_transposed(step.factor, step.factor)) * share;
  }
  const auto [factor, inverses, unused] = small::cholesky(lower_part(predicted));
  const small::Dense gain = solve(factor, inverses, shared);
  const small::Dense white = solve(factor, inverses, transposed(solve(factor, inverses, open)));
  return transposed(gain) * white * gain;
}

}  // namespace

std::size_t Timeline::most_held() const {
  // They bound the memory, and leave a capped push some passes over what it holds.
  constexpr std::size_t longest_run = 2000;
  constexpr std::size_t passes = 8;
  return std::clamp<std::size_t>(most_work_ / passes, starting_times, longest_run);
}

bool Timeline::holds_start(const Review& review) const {
  return review.is_open && review.first == 0 && setup().diffuse_states() > 0;
}

Guess Timeline::guess_from_first(std::size_t count) const {
  std::vector<Reading> readings;
  double interval = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const Arrival& arrival = entries_[i].arrival;
    interval = std::max(interval, arrival.time - time_before(i).value_or(arrival.time));
    if (arrival.is_outlier ||
        readings.size() > 2 * starting_times * setup().sensing().spans().size())
      continue;
    for_each_reading(setup(), arrival, [&](const Reading& each) { readings.push_back(each); });
  }
  // Only its order matters, and a guess that stays the same costs no new start.
  return guess_from(setup(), readings,
                    interval > 0 ? std::exp2(std::ceil(std::log2(interval))) : 0);
}

void Timeline::use_start(Prior start, bool is_guessed) {
  is_start_guessed_ = is_guessed;
  if (std::ranges::equal(start.mean, start_.mean) &&
      std::ranges::equal(start.covariance, start_.covariance) && start_.diffuse.empty())
    return;
  start_ = std::move(start);
  filter_->truncate(0);
}

void Timeline::use_findings(const ReviewResult& found, std::size_t first, std::size_t end) {
  for (std::size_t i = first; i < end; ++i) {
    Arrival& arrival = entries_[i].arrival;
    const std::size_t at = released_ + i - found.first + 1;
    const bool is_covered = at < found.path.size();
    arrival.path = is_covered ? found.path[at] : point_without_path(setup(), found, arrival);
    arrival.path_before = is_covered ? found.path[at - 1] : Numbers();
    arrival.path_within = is_covered ? found.within[at] : Numbers();
  }
  filter_->truncate(first);
  if (released_ + first == 0 && !found.start.mean.is_empty()) use_start(found.start, false);
}

/// Undoes what the arrivals from `position` on have decided about those before.
void Timeline::rewind_reviews(std::size_t position) {
  const Review& review = review_before(position);
  if (reviewed_end_ > released_ + position && review.is_open)
    use_findings(review.found ? *review.found : ReviewResult(), review.first - released_, position);
  reviewed_end_ = std::min(reviewed_end_, released_ + position);
  if (holds_start(review) && (!review.found || review.found->start.mean.is_empty()))
    use_start(stand_in(setup().prior(), guess_from_first(std::min(position + 1, size()))), true);
  put_up_to(position);
}

double Timeline::bend_at(std::size_t position) const {
  const Entry& entry = entries_[position];
  const std::optional<double> from = time_before(position);
  double bend = entry.taken.bend;
  if (setup().has_linear_planar_motion() || !from) return bend;
  // Once a run has its reviews, only a gap calls for one of its own.
  const double last = *from - (position > 0 ? time_before(position - 1).value_or(*from) : *from);
  if (review_before(position).found && entry.arrival.time - *from < 2 * last) return bend;
  // Modes that take turns within a gap add to the spread on the way.
  const Numbers inputs = inputs_into(position);
  const Interval interval{*from, entry.arrival.time, data_or_null(inputs)};
  for (std::size_t steps = position; steps <= position + (setup().parts(interval) > 1 ? 1 : 0);
       ++steps) {
    const Gaussian estimate = filter_->moments(steps);
    bend = std::max(bend, motion_bend(setup(), interval, estimate, estimate.covariance));
  }
  return bend;
}

bool Timeline::is_due(const Review& review, std::size_t position, double bend) const {
  constexpr double surprising = 1.5;  // as FitSums::exceeds takes it: once in some fifty steps
  const Entry& entry = entries_[position];
  const std::size_t since = released_ + position + 1 - review.reviewed;
  const std::size_t held = released_ + position + 1 - review.first;
  if (held > most_held()) return true;
  if (holds_start(review) && entry.tally.values < static_cast<double>(setup().diffuse_states()))
    return false;
  if (!review.found) return review.first == 0 || review.bends > tolerable_bends;
  if (since >= review.interval) return true;
  if (review.found->is_open && entry.arrival.path.empty()) return true;  // it may settle the range
  const FitSums own{entry.taken.squares, entry.tally.values - tally_before(position).values};
  if ((bend > 1 || own.exceeds(surprising)) && since * most_reviewed_per_step >= held) return true;
  // What has halved a variance has moved the estimates by as much as is left of their spread.
  const Gaussian now = filter_->moments(position + 1);
  for (int i = 0; const double variance : review.found->variances) {
    if (2 * now.covariance(i, i) < variance) return true;
    ++i;
  }
  return false;
}

void Timeline::decide(std::size_t position) {
  Entry& entry = entries_[position];
  entry.arrival.path.clear();
  entry.arrival.path_before.clear();
  entry.arrival.path_within.clear();
  if (!review_before(position).is_open && setup().is_linear()) {
    entry.review = {};
    return put_up_to(position + 1);
  }
  Review review = review_before(position);
  if (holds_start(review) && is_start_guessed_)
    use_start(stand_in(setup().prior(), guess_from_first(position + 1)), true);
  if (review.found) entry.arrival.path = point_without_path(setup(), *review.found, entry.arrival);
  put_up_to(position + 1);

  // A measurement far from its prediction moves the estimate further than its spread suggests.
  const double reach =
      std::max(1.0, entry.taken.squares / (4 * static_cast<double>(entry.arrival.values.size())));
  const double bend = bend_at(position);
  const std::size_t number = released_ + position;
  if (bend * reach > negligible_bend && !review.found) {
    if (!review.is_open) review = Review::from(number);
    review.bends += bend * bend * reach * reach;
    review.reviewed = number;
  }
  const bool has_passed =
      !review.found && review.first > 0 && number >= review.reviewed + starting_times;
  if (!entry.arrival.restart.empty() || has_passed) {
    review = {};
  } else if (review.is_open && is_due(review, position, bend)) {
    hold_review(review, position + 1, bend > 1 && bend > entry.taken.bend);
  }
  entry.review = std::move(review);
}

/// From the present path, and if it `searches` from all the starts of `smooth` too.
std::optional<Solution> Timeline::smooth_from_path(const TimedProblem& run, std::size_t first,
                                                   bool searches) const {
  constexpr IterationOptions iteration{30, 2e-2};
  TimedProblem problem = run;
  problem.searches = searches;
  const std::size_t lead = run.lead;
  // From a guessed start the filter may have run off to where the sensors see nothing, and with no
  // prior nothing would count against such a path.
  const bool has_path = !whole_->is_linear() && !(lead == 0 && is_start_guessed_);
  problem.start.zeros(whole_->states(), has_path ? run.times.n_elem : 0);
  for (arma::uword k = 0; k < problem.start.n_cols; ++k) {
    const std::size_t steps = first + k + 1 - lead;
    const Numbers& known =
        k < lead ? entries_[first].arrival.path_before : entries_[steps - 1].arrival.path;
    const Numbers state = known.empty() ? filter_->moments(steps).mean : known;
    std::copy_n(state.begin(), whole_->own_states(), problem.start.colptr(k));
  }
  std::optional<Solution> result;
  succeeds([&] {
    result = solve(problem, {.method = Method::likelihood, .tolerance = 1e-4}, iteration);
    if (searches) add_doubts(problem, *result);
  });
  return result;
}

/// Among the steps of the run, which are held from `first` on. Their end, if there is none.
std::size_t Timeline::first_that_bends(const TimedProblem& run, const Solution& smoothed,
                                       std::size_t first) const {
  const StepModel& model = *whole_;
  const arma::uword lead = run.lead;
  const arma::uword count = run.times.n_elem;
  if (model.is_linear()) return first + count - lead;
  const auto filtered = [&](arma::uword k) {
    return leading_block(filter_->moments(first + k + 1 - lead).covariance, model.states());
  };
  std::vector<small::Dense> open(count, filtered(count - 1));
  for (arma::uword k = count - 1; k > 0; --k)
    open[k - 1] = open_before(run, smoothed, k, filtered(k - 1), open[k]);

  // The error is a product of how far the estimate may yet move and how far it is spread.
  const auto matters = [&](arma::uword k, auto bend_across) {
    const Gaussian estimate = column_of(smoothed, k);
    const double bend = bend_across(estimate, estimate.covariance);
    return bend > negligible_bend &&
           !(bend * bend_across(estimate, open[k]) <= negligible_bend * negligible_bend);
  };
  for (arma::uword k = lead; k < count; ++k) {
    const Interval interval = run.interval_before(k);
    const auto of_motion = [&](const Gaussian& estimate, const small::Dense& spread) {
      return motion_bend(model, interval, estimate, spread);
    };
    const auto of_sensors = [&](const Gaussian& estimate, const small::Dense& spread) {
      double bend = 0;
      run.for_each_reading(k, [&](const Reading& reading) {
        const small::Dense* other = &spread == &estimate.covariance ? nullptr : &spread;
        bend = std::max(bend, sensor_bend(model, reading, estimate.about(), other));
      });
      return bend;
    };
    if (matters(k, of_sensors) || (k > 0 && matters(k - 1, of_motion)) ||
        (model.parts(interval) > 1 && matters(k, of_motion)))
      return first + k - lead;
  }
  return first + count - lead;
}

/// From all the starts of `smooth` whenever the run has grown by a third, or a path stops fitting.
std::optional<Solution> Timeline::smooth_run(Review& review, ReviewResult& found,
                                             const TimedProblem& run, bool must_search) const {
  const std::size_t end = review.first + run.times.n_elem - run.lead;
  const auto is_sound = [](const std::optional<Solution>& each) {
    return each && each->converged && each->note.empty();
  };
  const std::size_t since = may_have_other_paths(run) ? review.first : review.opened;
  bool searches = must_search || found.is_open || 4 * (end - review.searched) > end - since;
  std::optional<Solution> smoothed = smooth_from_path(run, review.first - released_, searches);
  const std::size_t doubted = end - review.sound;
  if (!searches && !is_sound(smoothed) && doubted <= longest_doubt &&
      3 * (end - review.searched) > doubted) {
    searches = true;
    if (auto other = smooth_from_path(run, review.first - released_, true))
      smoothed = std::move(other);
  }
  if (is_sound(smoothed)) review.sound = end;
  if (!searches || !smoothed) return smoothed;
  review.searched = end;
  // A velocity that is only noise fits turns either way, and neither is a path to keep in mind.
  const bool rests = may_be_at_rest(*whole_, column_of(*smoothed, run.times.n_elem - 1)) &&
                     smoothed->covariance.is_finite();
  found.ambiguity = rests ? "" : smoothed->ambiguity;
  found.has_rival = !rests && smoothed->has_rival;
  return smoothed;
}

/// Makes the steps again, about what was smoothed. If the filter cannot take that, or predicts far
/// worse for it, they stay as they were, and it returns false. The likeliest path of bearings alone
/// may lie on the sensor itself, and no filter finds its way back from there.
bool Timeline::adopt(ReviewResult& found, const TimedProblem& run, const Solution& smoothed,
                     std::size_t first) {
  const std::size_t end = first + run.times.n_elem - run.lead;
  const std::size_t n = setup().own_states();
  const bool is_start = run.lead == 0 && setup().diffuse_states() > 0;
  ReviewResult next = found;
  next.is_open = !smoothed.covariance.is_finite() ||
                 (is_start && is_start_guessed_ && !smoothed.converged && !smoothed.note.empty());
  if (!(is_start && is_start_guessed_) && (next.is_open || Geometry(run).ends_at_sensor(smoothed)))
    return false;
  next.first = released_ + first;
  next.path = whole_->is_linear() || next.is_open ? std::vector<Numbers>() : path_of(run, smoothed);
  next.within = smoothed.within;
  next.within.resize(next.path.size());
  for (std::vector<Numbers>* list : {&next.path, &next.within}) {
    if (run.lead == 0 && !list->empty()) list->insert(list->begin(), Numbers());
  }
  if (smoothed.stand_in && !next.is_open) {
    next.start = {smoothed.stand_in->mean.head(n),
                  arma::resize(smoothed.stand_in->covariance, n, n)};
  } else if (is_start && !next.is_open) {
    next.start = stand_in(setup().prior(), guess_from(*whole_, smoothed, run.times,
                                                      guess_from_first(end).deviations));
  }

  const auto [start, was_guessed] = std::pair{start_, is_start_guessed_};
  reviewed_end_ = released_ + end;
  const double least_likelihood = filter_->log_likelihood() - gross_miss * gross_miss / 2;
  bool is_taken = false;
  try {
    use_findings(next, first, end);
    put_up_to(end);
    is_taken = whole_->is_linear() || was_guessed || filter_->log_likelihood() >= least_likelihood;
  } catch (const MethodError&) {
    is_taken = false;
  }
  if (!is_taken) {
    use_findings(found, first, end);
    if (is_start) use_start(start, was_guessed);
    put_up_to(end);
    return false;
  }
  found = std::move(next);
  return !found.is_open;
}

/// Wild plots, modes and turns take some times to show themselves, and a turn needs a heading. But
/// what the first dozens of times leave open of a linear model is likely to stay so.
bool Timeline::needs_start(const Review& review, std::size_t end) const {
  if (review.first > 0) return false;
  const std::size_t times = tally_before(end).times;
  const bool is_late = times > 4 * (starting_times + setup().diffuse_states());
  if (is_start_guessed_) return !(is_late && whole_->is_linear());
  const bool needs_times =
      setup().is_robust() || setup().mode_set() != nullptr || !setup().has_linear_motion();
  return (needs_times && setup().diffuse_states() > 0 && times < starting_times) ||
         (!is_late && may_be_at_rest(setup(), filter_->moments(end)));
}

void Timeline::hold_review(Review& review, std::size_t end, bool must_search) {
  constexpr double slight_change = 0.1;  // deviations
  constexpr std::size_t longest_interval = 64;
  const std::size_t first = review.first - released_;
  const Excerpt part = excerpt(first, end, true);
  const TimedProblem run = problem_of(part, first);
  allowance_.spend(2 * (end - first));  // to make the steps again, and to see which still bend

  ReviewResult found = review.found ? *review.found : ReviewResult();
  const Gaussian before = filter_->moments(end);
  const std::optional<Solution> smoothed = smooth_run(review, found, run, must_search);
  const bool is_adopted = smoothed && adopt(found, run, *smoothed, first);
  const Gaussian after = filter_->moments(end);
  found.variances.resize(setup().own_states());
  for (int i = 0; i < std::ssize(found.variances); ++i) found.variances[i] = after.covariance(i, i);

  const bool is_young = needs_start(review, end);
  std::size_t kept_from = whole_->is_linear() && !is_young ? end : first;
  const std::size_t doubted = released_ + end - review.sound;
  if (is_adopted && !is_young && !found.has_rival && (doubted == 0 || doubted > longest_doubt))
    kept_from = first_that_bends(run, *smoothed, first);
  // A path that no search has found so far may be favoured by the next measurements.
  if (may_have_other_paths(run))
    kept_from =
        std::min(kept_from, end - std::min({end - first, longest_doubt / 2, most_held() / 2}));
  if (end - kept_from > most_held()) {
    kept_from = end - most_held() * 3 / 4;
    found.has_let_go = !whole_->is_linear();
    found.is_open = false;
  }
  if (found.has_let_go && found.ambiguity.empty()) {
    found.ambiguity =
        "the stream could not keep all the measurements that it may have linearised too early, so "
        "it may be further off than `smooth`, and than it claims";
  }
  if (kept_from == end) {
    review = {};
    return;
  }

  const bool is_eventful =
      (is_adopted && change_between(before, after, setup().own_states()) > slight_change) ||
      (is_young && tally_before(end).times < 2 * starting_times);
  review.interval = is_eventful
                        ? std::max<std::size_t>((end - kept_from) / most_reviewed_per_step, 1)
                        : std::min(review.interval + (review.interval + 1) / 2,
                                   std::max(longest_interval, (end - first) / 4));
  review.first = released_ + kept_from;
  review.reviewed = released_ + end;
  review.found = std::make_shared<const ReviewResult>(std::move(found));
}

}  // namespace twofilter::detail
