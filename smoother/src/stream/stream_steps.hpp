// The steps of the filter that a timed stream holds, numbered from the oldest. timed_steps.hpp has
// them for one motion, and mode_steps.hpp for a switching one.
#pragma once

#include "stream/cloned.hpp"
#include "stream/stream_model.hpp"
#include "twofilter/fixed_lag.hpp"

namespace twofilter::detail {

class StreamSteps {
 public:
  virtual ~StreamSteps() = default;
  [[nodiscard]] virtual std::unique_ptr<StreamSteps> clone() const = 0;

  [[nodiscard]] const std::shared_ptr<const StreamModel>& stream() const { return stream_; }
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// If it cannot, `reopen_for` changes it to one that can, and drops all steps that are held.
  [[nodiscard]] virtual bool can_take(const Arrival& /*arrival*/) const { return true; }
  virtual void reopen_for(const Arrival& /*arrival*/) {}

  /// Appends a step. It comes `dt` after the step before, or else starts the track. After an
  /// exception, `truncate` must follow.
  virtual void put(const Arrival& arrival, std::optional<double> dt) = 0;
  virtual void truncate(std::size_t size) = 0;
  virtual void pop_front() = 0;

  [[nodiscard]] virtual double log_likelihood() const = 0;
  /// After so many of the steps that are held, or after all.
  [[nodiscard]] virtual Mixture filtered(std::optional<std::size_t> steps) const = 0;
  /// At `dt` after the last.
  [[nodiscard]] virtual Mixture predicted(double dt) const = 0;
  [[nodiscard]] virtual Mixture smoothed(std::size_t position) = 0;
  /// The same, into an estimate of the right size.
  virtual void put_smoothed(std::size_t position, TimedEstimate& to) = 0;

  /// As for a Window.
  virtual void for_each_part(Archive& visit) = 0;
  virtual void restore_pivot() {}

 protected:
  explicit StreamSteps(std::shared_ptr<const StreamModel> stream) : stream_(std::move(stream)) {}
  StreamSteps(const StreamSteps&) = default;

  [[nodiscard]] const Sensing& sensing() const { return stream_->sensing; }

  std::shared_ptr<const StreamModel> stream_;
};

}  // namespace twofilter::detail
