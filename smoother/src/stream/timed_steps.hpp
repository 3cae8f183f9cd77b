// Turns timed measurements into steps of the windows: one window per axis while the axes do not
// interact, and else one for the whole state.
#pragma once

#include <memory>
#include <vector>

#include "stream/stream_model.hpp"
#include "stream/window.hpp"

namespace twofilter::detail {

/// A turn that is linearised about a velocity that is only noise learns a false rate from it.
bool may_be_at_rest(const double* mean, const double* covariance, std::size_t states);

/// Steps are numbered from the oldest that is still held.
class TimedSteps {
 public:
  explicit TimedSteps(std::shared_ptr<const StreamModel> stream);

  [[nodiscard]] const std::shared_ptr<const StreamModel>& stream() const { return stream_; }
  [[nodiscard]] std::size_t size() const { return size_; }

  /// Not if the arrival's own noise ties separate axes together, or is the first that is exact.
  [[nodiscard]] bool can_take(const Arrival& arrival) const;
  /// Changes to windows that can, and drops all steps that are held.
  void reopen_for(const Arrival& arrival);

  /// Appends a step. It comes `dt` after the step before, or else starts the track. After an
  /// exception, `truncate` must follow.
  void put(const Arrival& arrival, std::optional<double> dt);
  void truncate(std::size_t size);
  void pop_front();

  [[nodiscard]] double log_likelihood() const;
  /// After so many of the steps that are held, or after all.
  [[nodiscard]] Gaussian filtered(std::optional<std::size_t> steps = {}) const;
  /// Leaves the entries between separate axes alone.
  void smoothed(std::size_t position, double* mean, double* covariance);

  /// As for a Window.
  void for_each_part(Archive& visit);
  void restore_pivot();

 private:
  struct Needs {
    bool coupled = false;
    bool exact = false;
  };

  [[nodiscard]] const Sensing& sensing() const { return stream_->sensing; }
  [[nodiscard]] Needs needs_with(const Arrival& arrival) const;
  void open_windows();
  void choose_origin(const Arrival& arrival);
  [[nodiscard]] LinearStep first_step(const Arrival& arrival);
  [[nodiscard]] LinearStep next_step(const Arrival& arrival, double dt) const;
  void put_axis_steps(const Arrival& arrival, double dt);
  void put_transition(const LinearStep& step, int first);
  void append(const LinearStep& step, const Arrival& arrival, const double* about,
              const small::Dense* spread = nullptr);
  void iterate(const LinearStep& step, const Arrival& arrival, Numbers about);
  int put_axis_scalars(const Arrival& arrival, int first);
  int put_scalars(const Arrival& arrival, const double* about, const small::Dense* spread);
  void put_rows(const Reported& reported, const double* about, const LinearSensor* linear, int at);
  int decorrelate(const Reported& reported, const double* noise, int at);

  std::shared_ptr<const StreamModel> stream_;
  Needs needs_;
  std::vector<WindowValue> windows_;
  kernel::Layout layout_{};
  std::size_t size_ = 0;
  /// Empty, or what the windows' states are measured from.
  Numbers origin_;
  /// Of the measurements that earlier windows took.
  double earlier_log_likelihood_ = 0;
  Numbers record_;
};

}  // namespace twofilter::detail
