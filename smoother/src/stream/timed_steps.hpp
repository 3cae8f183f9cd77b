// Turns timed measurements into steps of the windows: one window per axis while the axes do not
// interact, and else one for the whole state.
#pragma once

#include <memory>
#include <vector>

#include "stream/stream_steps.hpp"
#include "stream/window.hpp"

namespace twofilter::detail {

class TimedSteps final : public StreamSteps {
 public:
  explicit TimedSteps(std::shared_ptr<const StreamModel> stream);
  [[nodiscard]] std::unique_ptr<StreamSteps> clone() const override {
    return std::make_unique<TimedSteps>(*this);
  }

  [[nodiscard]] std::size_t size() const override { return size_; }
  /// Not if the arrival's own noise ties separate axes together, or is the first that is exact.
  [[nodiscard]] bool can_take(const Arrival& arrival) const override;
  void reopen_for(const Arrival& arrival) override;
  void put(const Arrival& arrival, std::optional<double> dt) override;
  void truncate(std::size_t size) override;
  void pop_front() override;

  [[nodiscard]] double log_likelihood() const override;
  [[nodiscard]] Mixture filtered(std::optional<std::size_t> steps) const override;
  [[nodiscard]] Mixture predicted(double dt) const override;
  [[nodiscard]] Mixture smoothed(std::size_t position) override;
  void put_smoothed(std::size_t position, TimedEstimate& to) override;

  void for_each_part(Archive& visit) override;
  void restore_pivot() override;

 private:
  struct Needs {
    bool coupled = false;
    bool exact = false;
  };

  [[nodiscard]] Needs needs_with(const Arrival& arrival) const;
  void open_windows();
  /// Leaves the entries between separate axes alone.
  void write_smoothed(std::size_t position, double* mean, double* covariance);
  void choose_origin(const Arrival& arrival);
  [[nodiscard]] LinearStep first_step(const Arrival& arrival);
  [[nodiscard]] LinearStep next_step(const Arrival& arrival, double dt) const;
  void put_axis_steps(const Arrival& arrival, double dt);
  void put_transition(const LinearStep& step, int first);
  void append(const LinearStep& step, const Arrival& arrival, const double* about,
              const small::Dense* spread = nullptr);
  int put_axis_scalars(const Arrival& arrival, int first);
  int put_scalars(const Arrival& arrival, const double* about, const small::Dense* spread);
  void put_rows(const Reported& reported, const double* about, const LinearSensor* linear, int at);
  int decorrelate(const Reported& reported, const double* noise, int at);

  Needs needs_;
  std::vector<Cloned<Window>> windows_;
  kernel::Layout layout_{};
  std::size_t size_ = 0;
  /// Empty, or what the windows' states are measured from.
  Numbers origin_;
  /// Of the measurements that earlier windows took.
  double earlier_log_likelihood_ = 0;
  Numbers record_;
};

}  // namespace twofilter::detail
