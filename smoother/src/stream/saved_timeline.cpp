// The parts of a Timeline in a saved stream, and the way to them from format 1.
#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "stream/timeline.hpp"

namespace twofilter::detail {
namespace {

/// Neighbours mostly share their findings, which are then written once.
void visit_review(Archive& visit, Review& review, const Review& before) {
  bool has_findings = review.found != nullptr;
  bool shares = review.found == before.found;
  visit(review.is_open, review.opened, review.first, review.reviewed, review.searched,
        review.interval, review.sound, review.bends, has_findings, shares);
  if (shares || !has_findings) {
    review.found = shares ? before.found : nullptr;
    return;
  }
  ReviewResult found = visit.is_reading() ? ReviewResult() : *review.found;
  visit(found);
  if (visit.is_reading()) review.found = std::make_shared<const ReviewResult>(std::move(found));
}

bool is_sensible(const Review& review, std::size_t states, std::size_t end) {
  if (!review.is_open) return true;
  if (review.opened > review.first || review.first > end || review.reviewed > end) return false;
  if (!review.found) return true;
  const ReviewResult& found = *review.found;
  const auto is_point = [&](const Numbers& point) {
    return point.empty() || point.size() == states || point.size() == states * (states + 1);
  };
  return found.first <= review.first && found.variances.size() == states &&
         (found.start.mean.is_empty() || found.start.mean.n_elem == states) &&
         std::ranges::all_of(found.path, is_point) && found.within.size() == found.path.size();
}

void pass_over_turn_search(Archive& visit) {
  std::array<std::size_t, 4> words{};
  for (std::size_t& word : words) visit(word);
}

}  // namespace

void Timeline::for_each_part(Archive& visit) {
  if (visit.format() == 1) return read_format_1(visit);
  const std::size_t n = setup().own_states();
  visit(most_work_, *filter_, start_, is_start_guessed_, released_, released_time_, released_tally_,
        reviewed_end_);
  if (setup().inputs() > 0) visit(released_tally_.inputs);
  Archive::require(released_tally_.inputs.empty() ||
                   released_tally_.inputs.size() == setup().inputs());
  visit_review(visit, released_review_, {});
  Archive::require(start_.mean.n_elem == n && is_sensible(released_review_, n, released_));
  const std::size_t count = visit.length(size());
  for (std::size_t i = 0; i < count; ++i) {
    Entry& entry = visit.is_reading() ? entries_.push_back({}) : entries_[i];
    visit(entry.arrival);
    if (setup().inputs() > 0) visit(entry.arrival.inputs);
    visit_review(visit, entry.review, review_before(i));
    if (!visit.is_reading()) continue;
    Archive::require(fits(setup(), entry.arrival) && filter_->can_take(entry.arrival) &&
                     is_sensible(entry.review, n, released_ + i + 1));
    put_up_to(i + 1);
    filter_->restore_pivot();
  }
}

bool Timeline::can_insert_from(std::size_t position) const {
  if (position > size()) return false;
  for (std::size_t i = position; i <= size(); ++i) {
    if (review_before(i).is_open && review_before(i).first < released_) return false;
  }
  return true;
}

/// Format 1 kept neither its stand-in nor its tally. Its positions were a million times as wide as
/// the widest deviation of a length or a state, and its other states a tenth of that.
void Timeline::start_format_1() {
  if (released_ == 0) return;
  released_review_ = {};
  released_tally_.values = static_cast<double>(setup().diffuse_states());
  if (setup().diffuse_states() == 0) return;
  double unit = 0;
  const arma::vec deviations = setup().sensing().deviations();
  for (arma::uword i = 0; const Component& each : setup().sensing().components()) {
    if (each.state || (each.quantity != nullptr && each.quantity->is_length()))
      unit = std::max(unit, deviations[i]);
    ++i;
  }
  const Motion& motion = setup().motion();
  arma::vec widths(setup().own_states(), arma::fill::value(1e5 * (unit > 0 ? unit : 1)));
  for (std::size_t axis = 0; axis < motion.axes(); ++axis)
    widths[axis * motion.states_per_axis()] *= 10;
  start_.covariance = proper_covariance(setup().prior(), arma::square(widths));
  is_start_guessed_ = false;
}

void Timeline::read_format_1(Archive& visit) {
  std::size_t paths_end = 0;
  visit(*filter_, released_, released_time_);
  pass_over_turn_search(visit);
  visit(released_tally_.log_correction, paths_end);
  start_format_1();
  std::vector<Arrival> arrivals(visit.length(0));
  for (Arrival& arrival : arrivals) {
    visit(arrival);
    pass_over_turn_search(visit);
    Archive::require(fits(setup(), arrival));
  }
  if (released_ > 0) {
    for (Arrival& arrival : arrivals) entries_.push_back({std::move(arrival)});
    return replay_from(0);
  }
  // With all its measurements still there, it becomes the stream that they make today.
  std::ranges::sort(arrivals, {}, &Arrival::index);
  for (Arrival& arrival : arrivals) {
    arrival.clear_verdict();
    arrival.restart.clear();
    judge(arrival);
    add(insert(std::move(arrival), 0));
  }
}

void Timeline::read_steps_of_format_1(Archive& visit,
                                      const std::function<Arrival(std::size_t)>& read_arrival) {
  visit(released_, *filter_);
  if (released_ > 0) released_time_ = static_cast<double>(released_ - 1);
  for (std::size_t i = 0, count = visit.length(0); i < count; ++i) {
    add(insert(read_arrival(released_ + i), i));
    filter_->restore_pivot();
  }
}

}  // namespace twofilter::detail
