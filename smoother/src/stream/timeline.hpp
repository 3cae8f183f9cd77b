// The measurements that a timed stream still holds, in order of time, each with its step of the
// filter. timeline.cpp keeps the two in line, turn_search.cpp finds a path for an estimated turn,
// and wild_plots.cpp judges the measurements of robust sensors.
#pragma once

#include "stream/ring.hpp"
#include "stream/stream_steps.hpp"

namespace twofilter::detail {

/// Some of the arrivals as a problem for the batch smoother.
struct Excerpt {
  TimedModel model;
  arma::vec times{};
  arma::mat values{};
  arma::mat facts{};
  /// 1 if a step that measures nothing comes first, to hold what was known before.
  std::size_t lead = 0;
};

class Timeline {
 public:
  explicit Timeline(std::shared_ptr<const StreamModel> stream);

  [[nodiscard]] const std::shared_ptr<const StreamModel>& stream() const {
    return steps_->stream();
  }
  [[nodiscard]] std::size_t size() const { return arrivals_.size(); }
  [[nodiscard]] const Arrival& operator[](std::size_t i) const { return arrivals_[i]; }
  /// Of the newest step, which may be the prior's own.
  [[nodiscard]] std::optional<double> latest_time() const { return time_before(size()); }
  [[nodiscard]] double log_likelihood() const;

  /// Weighs an arrival against what is known at its time, if it has a robust sensor.
  void judge(Arrival& arrival) const;
  /// Whether `add` may change more than `remove` can undo.
  [[nodiscard]] bool has_lasting_effect(const Arrival& arrival) const {
    return arrival.is_outlier || !steps_->can_take(arrival);
  }
  /// Returns its position, which is at least `first`.
  std::size_t insert(Arrival&& arrival, std::size_t first);
  /// Brings the filter into line with the arrival that was inserted there.
  void add(std::size_t position);
  void remove(std::size_t position);
  /// Lets go of the first `count`, as far as they are not needed. Returns how many went.
  std::size_t release(std::size_t count);

  [[nodiscard]] Mixture filtered() const { return steps_->filtered({}); }
  void put_smoothed(std::size_t position, TimedEstimate& to) { steps_->put_smoothed(position, to); }
  /// Given all arrivals, at a time from that of the last one released on. Before any, the prior.
  [[nodiscard]] Mixture at(double time) const;

  void for_each_part(Archive& visit);

 private:
  /// How many of the newest arrivals are judged again when one is an outlier.
  static constexpr std::size_t rejudged = 20;

  [[nodiscard]] const StreamModel& setup() const { return *steps_->stream(); }
  [[nodiscard]] std::optional<double> time_before(std::size_t position) const {
    return position > 0 ? arrivals_[position - 1].time : released_time_;
  }
  [[nodiscard]] const TurnSearch& search_before(std::size_t position) const {
    return position > 0 ? arrivals_[position - 1].search : released_search_;
  }
  /// Makes the steps up to `end`, by what has been decided.
  void put_up_to(std::size_t end);
  /// Makes them again from there on, and decides afresh about a turn.
  void replay_from(std::size_t position);
  /// With `added_noise`, that of wild measurements is part of the facts.
  [[nodiscard]] Excerpt excerpt(std::size_t first, std::size_t end, bool added_noise) const;

  void rewind_turn_search(std::size_t position);
  void continue_turn_search(std::size_t position);
  /// Whether the heading is then known, or nothing if no path was found.
  std::optional<bool> smooth_turn(std::size_t first, std::size_t end);

  void rejudge(std::size_t position);
  void restart_if_lost();

  Cloned<StreamSteps> steps_;
  Ring<Arrival> arrivals_;
  std::size_t released_ = 0;
  std::optional<double> released_time_;
  TurnSearch released_search_;
  double released_corrections_ = 0;
  /// The end of the steps whose paths were written last.
  std::size_t paths_end_ = 0;
};

}  // namespace twofilter::detail
