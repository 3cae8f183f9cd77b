// The steps of a stream whose motion has modes. Each push takes the backward bank over all steps
// that are held, so its cost grows with the lag.
#pragma once

#include "stream/ring.hpp"
#include "stream/stream_steps.hpp"

namespace twofilter::detail {

class ModeSteps final : public StreamSteps {
 public:
  explicit ModeSteps(std::shared_ptr<const StreamModel> stream);
  [[nodiscard]] std::unique_ptr<StreamSteps> clone() const override {
    return std::make_unique<ModeSteps>(*this);
  }

  [[nodiscard]] std::size_t size() const override { return held_.size(); }
  void put(const Arrival& arrival, std::optional<double> dt) override;
  void truncate(std::size_t size) override;
  void pop_front() override;

  [[nodiscard]] double log_likelihood() const override { return after(size()).log_likelihood; }
  [[nodiscard]] Mixture filtered(std::optional<std::size_t> steps) const override;
  [[nodiscard]] Mixture predicted(double dt) const override;
  [[nodiscard]] Mixture smoothed(std::size_t position) override;
  void put_smoothed(std::size_t position, TimedEstimate& to) override;

  void for_each_part(Archive& visit) override;

 private:
  /// The filter after a step.
  struct Filter {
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
    Filter filter;
  };

  [[nodiscard]] const Filter& after(std::size_t steps) const {
    return steps > 0 ? held_[steps - 1]->filter : released_;
  }
  /// Appends the parts, and returns the bank after them.
  Bank cross(Bank bank, double dt, const Arrival& arrival, std::vector<Part>& parts) const;
  const Bank& smoothed_bank(std::size_t position);

  const ModeSet& set_;
  Filter released_;
  Ring<std::shared_ptr<const Step>> held_;  // copies of a stream share them
  /// Empty, or from the newest step back to some earlier one.
  std::vector<Bank> smoothed_;
};

}  // namespace twofilter::detail
