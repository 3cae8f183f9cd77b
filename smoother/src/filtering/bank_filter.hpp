// The filter of several hypotheses. Smoothing takes the backward bank over all steps from the
// newest on, so its cost grows with the lag.
#pragma once

#include "filtering/filter.hpp"
#include "filtering/ring.hpp"
#include "switching/bank.hpp"

namespace twofilter::detail {

class BankFilter final : public Filter {
 public:
  BankFilter(std::shared_ptr<const StepModel> model, bool smooths);
  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<BankFilter>(*this);
  }

  [[nodiscard]] std::size_t size() const override { return held_.size(); }
  Taken start(const Arrival& arrival, const Prior& prior) override;
  Taken put(const Arrival& arrival, const Interval& interval) override;
  void truncate(std::size_t size) override;
  void pop_front() override;

  [[nodiscard]] double log_likelihood() const override { return after(size()).log_likelihood; }
  [[nodiscard]] Gaussian moments(std::size_t steps) const override;
  [[nodiscard]] Numbers probabilities(std::size_t steps) const override;
  [[nodiscard]] Mixture predicted(std::size_t steps, const Interval& interval) const override;
  [[nodiscard]] Mixture smoothed(std::size_t position) override;
  void put_smoothed(std::size_t position, double* mean, double* covariance, double* modes) override;

  // After the newest step, and given that one of the hypotheses holds that are kept.
  [[nodiscard]] Numbers probabilities_among(const std::function<bool(int)>& is_kept) const;
  [[nodiscard]] Mixture predicted_among(const Interval& interval,
                                        const std::function<bool(int)>& is_kept) const;

  void for_each_part(Archive& visit) override;

 private:
  /// The filter after a step.
  struct State {
    Bank bank;
    double log_likelihood = 0;
    /// How many different times have had measurements.
    std::size_t times = 0;
  };

  /// One part of the time before a step.
  struct Part {
    Bank before;
    BankMove move;
  };

  struct Step {
    std::vector<Part> parts;
    WhiteScalars scalars;
    State state;
  };

  [[nodiscard]] const State& after(std::size_t steps) const {
    return steps > 0 ? held_[steps - 1]->state : released_->state;
  }
  /// Returns the bank at the end of the interval, and appends to any `parts`.
  Bank cross(Bank bank, const Interval& interval, const Arrival& arrival,
             std::vector<Part>* parts) const;
  Taken take(State before, const Arrival& arrival, const Interval& interval);
  const Bank& smoothed_bank(std::size_t position);

  bool smooths_;
  // Copies of a filter share its steps.
  std::shared_ptr<const Step> released_;
  Ring<std::shared_ptr<const Step>> held_;
  /// Empty, or from the newest step back to some earlier one.
  std::vector<Bank> smoothed_;
};

}  // namespace twofilter::detail
