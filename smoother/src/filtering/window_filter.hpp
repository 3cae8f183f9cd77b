// The filter of one hypothesis, in windows: one per axis while the axes do not interact, and else
// one for the whole state.
#pragma once

#include <memory>
#include <vector>

#include "filtering/filter.hpp"
#include "filtering/window.hpp"
#include "linear/decorrelate.hpp"

namespace twofilter::detail {

class WindowFilter final : public Filter {
 public:
  explicit WindowFilter(std::shared_ptr<const StepModel> model);
  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<WindowFilter>(*this);
  }

  [[nodiscard]] std::size_t size() const override { return size_; }
  /// Not if the arrival's own noise ties separate axes together, or is the first that is exact.
  [[nodiscard]] bool can_take(const Arrival& arrival) const override;
  void reopen_for(const Arrival& arrival) override;
  Taken start(const Arrival& arrival, const Prior& prior) override;
  /// The same, with a prior of all states.
  Taken start_with(const Arrival& arrival, const Prior& all);
  Taken put(const Arrival& arrival, const Interval& interval) override;
  void truncate(std::size_t size) override;
  void pop_front() override;

  [[nodiscard]] double log_likelihood() const override;
  [[nodiscard]] Gaussian moments(std::size_t steps) const override;
  [[nodiscard]] Mixture predicted(std::size_t steps, const Interval& interval) const override;
  [[nodiscard]] Mixture smoothed(std::size_t position) override;
  void put_smoothed(std::size_t position, double* mean, double* covariance, double* modes) override;

  void for_each_part(Archive& visit) override;
  void keep_pivot() override;
  void restore_pivot() override;

 private:
  struct Needs {
    bool coupled = false;
    bool exact = false;
  };

  [[nodiscard]] Needs needs_with(const Arrival& arrival) const;
  [[nodiscard]] bool is_separable() const;
  void open_windows();
  /// Leaves the entries between separate axes alone.
  void write_smoothed(std::size_t position, double* mean, double* covariance);
  void choose_origin(const Arrival& arrival, const Prior& prior);
  /// `before()` is the mean that the step starts from.
  template <class Before>
  Taken take(const LinearStep& step, const Arrival& arrival, Before before);
  void put_axis_step(double dt);
  void put_transition(const LinearStep& step, int first);
  /// With the transition that the record has. Returns the squares of the innovations.
  double append(Window& window, int first, const Arrival& arrival, const About& about);
  int put_axis_scalars(const Arrival& arrival, int first);
  int put_scalars(const Arrival& arrival, const About& about);

  Needs needs_;
  /// Whether the steps can be written with no matrix built.
  bool by_axes_;
  std::vector<Cloned<Window>> windows_;
  kernel::Layout layout_{};
  std::size_t size_ = 0;
  /// Empty, or what the windows' states are measured from.
  Numbers origin_;
  /// Of the measurements that earlier windows took.
  double earlier_log_likelihood_ = 0;
  Numbers record_;
  LinearReading reading_;
  /// The noise of a model of matrices may be singular in any way, so it is factored with pivots.
  std::optional<Decorrelator> pivoted_;
};

}  // namespace twofilter::detail
