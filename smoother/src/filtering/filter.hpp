// A filter that takes one arrival after another, and holds its latest steps so that they can be
// smoothed or made again. They are numbered from the oldest. window_filter.hpp has it for one
// hypothesis, and bank_filter.hpp for several.
#pragma once

#include "filtering/arrival.hpp"
#include "filtering/cloned.hpp"

namespace twofilter::detail {

/// The moments of a mixture, with its parts. Those are empty if there is only the one Gaussian.
struct Mixture : Gaussian {
  Mixture(Gaussian only) : Gaussian(std::move(only)) {}

  /// One of each for each hypothesis.
  Numbers probabilities;
  std::vector<Gaussian> parts;
};

/// How an arrival has fitted the filter.
struct Taken {
  /// Of its standardised innovations.
  double squares = 0;
  /// Of its sensors, if the filter has chosen where to linearise them.
  double bend = 0;
};

class Filter {
 public:
  /// Unless it `smooths`, it may keep less of each step.
  static std::unique_ptr<Filter> of(std::shared_ptr<const StepModel> model, bool smooths);

  virtual ~Filter() = default;
  [[nodiscard]] virtual std::unique_ptr<Filter> clone() const = 0;

  [[nodiscard]] const std::shared_ptr<const StepModel>& model() const { return model_; }
  /// For the same model on another chart, while nothing is known of the place.
  void use_model(std::shared_ptr<const StepModel> model) { model_ = std::move(model); }
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// If it cannot, `reopen_for` changes it to one that can, and drops all steps that are held.
  [[nodiscard]] virtual bool can_take(const Arrival& /*arrival*/) const { return true; }
  virtual void reopen_for(const Arrival& /*arrival*/) {}

  // After an exception from these two, `truncate` must follow.

  /// Appends the first step of the track. The prior is proper, and of the own states.
  virtual Taken start(const Arrival& arrival, const Prior& prior) = 0;
  /// Appends a step, at the end of this interval.
  virtual Taken put(const Arrival& arrival, const Interval& interval) = 0;
  virtual void truncate(std::size_t size) = 0;
  virtual void pop_front() = 0;

  [[nodiscard]] virtual double log_likelihood() const = 0;
  // These three are after so many of the steps that are held.
  [[nodiscard]] virtual Gaussian moments(std::size_t steps) const = 0;
  /// Of each hypothesis, or empty if there is only one.
  [[nodiscard]] virtual Numbers probabilities(std::size_t /*steps*/) const { return {}; }
  [[nodiscard]] virtual Mixture predicted(std::size_t steps, const Interval& interval) const = 0;

  [[nodiscard]] virtual Mixture smoothed(std::size_t position) = 0;
  /// The same for the own states, with no parts. `modes` has room for their probabilities.
  virtual void put_smoothed(std::size_t position, double* mean, double* covariance,
                            double* modes) = 0;

  /// As for a Window.
  virtual void for_each_part(Archive& visit) = 0;
  virtual void keep_pivot() {}
  virtual void restore_pivot() {}

 protected:
  explicit Filter(std::shared_ptr<const StepModel> model) : model_(std::move(model)) {}
  Filter(const Filter&) = default;

  std::shared_ptr<const StepModel> model_;
};

}  // namespace twofilter::detail
