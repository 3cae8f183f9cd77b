// The measurements that a stream still holds, in order of time, each with its step of the filter.
// timeline.cpp keeps the two in line, reviews.cpp linearises again, wild_plots.cpp judges the
// measurements of robust sensors, and saved_timeline.cpp saves and restores it all.
#pragma once

#include "filtering/filter.hpp"
#include "filtering/ring.hpp"
#include "motion/inputs.hpp"
#include "steps/no_prior.hpp"
#include "stream/review.hpp"
#include "timed/problem.hpp"

namespace twofilter::detail {

/// Of the measurements up to one step.
struct Tally {
  /// Of the standardised innovations, and how many those are, outliers apart.
  double squares = 0;
  double values = 0;
  /// The different times that have had a value, and the last of them.
  std::size_t times = 0;
  double last_time = -HUGE_VAL;
  double log_correction = 0;
  /// Whether this step's own measurement lies grossly far from its prediction.
  bool is_missed = false;
  /// The motion's, from this step on. They are saved only for a motion that has any.
  Numbers inputs{};

  void for_each_part(Archive& visit) {
    visit(squares, values, times, last_time, log_correction, is_missed);
  }
};

/// Some of the arrivals as a problem for `solve`, which refers to them.
struct Excerpt {
  arma::vec times{};
  arma::mat values{};
  arma::mat facts{};
  arma::mat inputs{};
  /// 1 if a step that measures nothing comes first, to hold what was known before.
  std::size_t lead = 0;
};

class Timeline {
 public:
  /// Runs of steps are smoothed together under the model `whole`, which is the same one unless that
  /// has several routes. `most_work` is as for a FixedLagSmoother.
  Timeline(std::shared_ptr<const StepModel> model, std::shared_ptr<const StepModel> whole,
           bool smooths, std::size_t most_work);

  [[nodiscard]] const std::shared_ptr<const StepModel>& model() const { return filter_->model(); }
  [[nodiscard]] const Filter& filter() const { return *filter_; }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] const Arrival& operator[](std::size_t i) const { return entries_[i].arrival; }
  /// Of the newest step, which may be the prior's own.
  [[nodiscard]] std::optional<double> latest_time() const { return time_before(size()); }
  [[nodiscard]] bool is_capped() const { return most_work_ != Allowance::unlimited; }
  [[nodiscard]] double log_likelihood() const;
  [[nodiscard]] FitSums fit() const;
  /// Empty, or why not to believe the estimate after so many of the steps.
  [[nodiscard]] std::string_view note(std::size_t steps) const;
  /// Null, or the prior that stands in while the measurements have not determined the start.
  [[nodiscard]] const Prior* guessed_start() const { return is_start_guessed_ ? &start_ : nullptr; }

  /// As for a Filter. The model has no routes.
  void use_model(const std::shared_ptr<const StepModel>& model) {
    filter_->use_model(whole_ = model);
  }

  /// Weighs an arrival against what is known at its time, if it has a robust sensor.
  void judge(Arrival& arrival) const;
  /// Whether `add` may change more than `remove` can undo.
  [[nodiscard]] bool has_lasting_effect(const Arrival& arrival) const;
  /// Returns its position, which is at least `first`.
  std::size_t insert(Arrival&& arrival, std::size_t first);
  /// Brings the filter into line with the arrival that was inserted there.
  void add(std::size_t position);
  /// Inserts and adds many, with one run of the filter. Not for a model with modes.
  void add_all(std::span<const Arrival> arrivals, std::size_t first);
  void remove(std::size_t position);
  /// Lets go of the first `count`, as far as they are not needed. Returns how many went.
  std::size_t release(std::size_t count);

  /// As for a Filter.
  void put_smoothed(std::size_t position, double* mean, double* covariance, double* modes) {
    filter_->put_smoothed(position, mean, covariance, modes);
  }
  /// Given all arrivals, at a time from that of the last one released on. Before any, the prior.
  /// Unless the filter smooths, it is given only those before that time.
  [[nodiscard]] Mixture at(double time) const;

  void for_each_part(Archive& visit);
  /// Whether what was restored makes sense, if arrivals may come in from this position on.
  [[nodiscard]] bool can_insert_from(std::size_t position) const;
  /// Of a model of matrices. `read_arrival` gets the step.
  void read_steps_of_format_1(Archive& visit,
                              const std::function<Arrival(std::size_t)>& read_arrival);

 private:
  /// How many of the newest arrivals are judged again when one is an outlier.
  static constexpr std::size_t rejudged = 20;

  struct Entry {
    Arrival arrival{};
    Taken taken{};
    Tally tally{};
    Review review{};
  };

  [[nodiscard]] const StepModel& setup() const { return *filter_->model(); }
  [[nodiscard]] std::optional<double> time_before(std::size_t position) const {
    return position > 0 ? entries_[position - 1].arrival.time : released_time_;
  }
  [[nodiscard]] const Review& review_before(std::size_t position) const {
    return position > 0 ? entries_[position - 1].review : released_review_;
  }
  [[nodiscard]] const Tally& tally_before(std::size_t position) const {
    return position > 0 ? entries_[position - 1].tally : released_tally_;
  }
  /// The motion's inputs on the way into an arrival, after the steps before it have been made.
  [[nodiscard]] Numbers inputs_into(std::size_t position) const {
    return detail::inputs_into(tally_before(position).inputs, entries_[position].arrival.inputs);
  }
  /// Makes the steps up to `end`, by what has been decided.
  void put_up_to(std::size_t end);
  /// Makes them again from there on, and decides afresh where to linearise.
  void replay_from(std::size_t position);

  /// Its noise is `weighed`, or else the measurements' own.
  [[nodiscard]] Excerpt excerpt(std::size_t first, std::size_t end, bool weighed) const;
  /// Under what was known before the step `first`.
  [[nodiscard]] TimedProblem problem_of(const Excerpt& part, std::size_t first);

  void rewind_reviews(std::size_t position);
  void decide(std::size_t position);
  [[nodiscard]] bool holds_start(const Review& review) const;
  [[nodiscard]] std::size_t most_held() const;
  [[nodiscard]] double bend_at(std::size_t position) const;
  [[nodiscard]] bool is_due(const Review& review, std::size_t position, double bend) const;
  void hold_review(Review& review, std::size_t end, bool must_search);
  std::optional<Solution> smooth_run(Review& review, ReviewResult& found, const TimedProblem& run,
                                     bool must_search) const;
  [[nodiscard]] std::optional<Solution> smooth_from_path(const TimedProblem& run, std::size_t first,
                                                         bool searches) const;
  bool adopt(ReviewResult& found, const TimedProblem& run, const Solution& smoothed,
             std::size_t first);
  [[nodiscard]] bool needs_start(const Review& review, std::size_t end) const;
  [[nodiscard]] std::size_t first_that_bends(const TimedProblem& run, const Solution& smoothed,
                                             std::size_t first) const;
  void use_findings(const ReviewResult& found, std::size_t first, std::size_t end);
  [[nodiscard]] Guess guess_from_first(std::size_t count) const;
  void use_start(Prior start, bool is_guessed);

  void rejudge(std::size_t position);
  void restart_if_lost();

  void read_format_1(Archive& visit);
  void start_format_1();

  std::shared_ptr<const StepModel> whole_;
  bool smooths_;
  std::size_t most_work_;
  /// What is left for the present push.
  Allowance allowance_;
  Cloned<Filter> filter_;
  Ring<Entry> entries_;
  /// The proper prior of the first step.
  Prior start_;
  bool is_start_guessed_ = false;
  std::size_t released_ = 0;
  std::optional<double> released_time_;
  Review released_review_;
  Tally released_tally_;
  /// The end of the steps that the latest review covered.
  std::size_t reviewed_end_ = 0;
};

}  // namespace twofilter::detail
