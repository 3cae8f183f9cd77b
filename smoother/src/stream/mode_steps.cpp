#include "stream/mode_steps.hpp"

#include "checks/validate.hpp"
#include "stream/one_step.hpp"

namespace twofilter::detail {

ModeSteps::ModeSteps(std::shared_ptr<const StreamModel> stream)
    : StreamSteps(std::move(stream)),
      set_(*MotionParts::modes(stream_->model.motion)),
      released_{{set_.first_probabilities(), stream_->prior.mean,
                 arma::zeros(sensing().states(), sensing().states())}} {}

Bank ModeSteps::cross(Bank bank, double dt, const Arrival& arrival,
                      std::vector<Part>& parts) const {
  const int count = set_.parts(dt);
  const auto n = static_cast<int>(sensing().states());
  Gaussian start(n);
  for (int part = 1; part <= count; ++part) {
    // Each nonlinear mode is linearised about the estimate that it will start from.
    std::optional<Bank> mixed;
    const auto about = [&](int mode) {
      if (!mixed) mixed = bank.advanced(switching_alone(set_, dt / count));
      mixed->moments_of(mode, n, start.mean.data(), start.covariance.data());
      return about_estimate(*stream_, estimates_turn(set_.modes()[mode].motion), start);
    };
    BankMove move = mode_move(stream_->model, sensing(), dt / count, about, [&](LinearStep& step) {
      if (part == count) restart(arrival, step);
    });
    Bank next = bank.advanced(move);
    parts.push_back({std::exchange(bank, std::move(next)), std::move(move)});
  }
  return bank;
}

void ModeSteps::put(const Arrival& arrival, std::optional<double> dt) {
  Step step{{}, {}, after(size())};
  Filter& filter = step.filter;
  at_step(arrival.index, [&] {
    if (!dt) {
      const auto [mean, factor] = first_law(*stream_, arrival);
      filter.bank = Bank(set_.first_probabilities(), mean, factor);
    }
    filter.bank = cross(std::move(filter.bank), dt.value_or(0), arrival, step.parts);
    if (arrival.is_probe || !any_present(arrival.values.data(), arrival.values.size())) return;
    filter.times += dt != 0.0 || filter.times == 0 ? 1 : 0;
    filter.log_likelihood += update_bank(*stream_, arrival, set_.widest_after(filter.times - 1),
                                         filter.bank, step.scalars)
                                 .log_likelihood;
  });
  held_.push_back(std::make_shared<const Step>(std::move(step)));
  smoothed_.clear();
}

void ModeSteps::truncate(std::size_t size) {
  held_.truncate(size);
  smoothed_.clear();
}

void ModeSteps::pop_front() {
  released_ = held_[0]->filter;
  held_.pop_front();
  smoothed_.clear();
}

Mixture ModeSteps::filtered(std::optional<std::size_t> steps) const {
  return {after(steps.value_or(size())).bank, sensing().states()};
}

Mixture ModeSteps::predicted(double dt) const {
  std::vector<Part> unused;
  return {cross(after(size()).bank, dt, {}, unused), sensing().states()};
}

const Bank& ModeSteps::smoothed_bank(std::size_t position) {
  if (smoothed_.size() < size() - position) {
    std::vector<Bank> banks{after(size()).bank};
    BackwardBank backward(banks[0]);
    for (std::size_t k = size() - 1; k > position; --k) {
      const Step& step = *held_[k];
      Bank& bank = banks.emplace_back();
      for (auto part = step.parts.rbegin(); part != step.parts.rend(); ++part) {
        bank = backward.step_back(part == step.parts.rbegin() ? step.scalars : WhiteScalars(),
                                  part->move, part->before, set_.widest_after(after(k).times));
      }
    }
    smoothed_ = std::move(banks);
  }
  return smoothed_[size() - 1 - position];
}

Mixture ModeSteps::smoothed(std::size_t position) {
  return {smoothed_bank(position), sensing().states()};
}

void ModeSteps::put_smoothed(std::size_t position, TimedEstimate& to) {
  const Bank& bank = smoothed_bank(position);
  bank.moments(bank.states(), to.mean.memptr(), to.covariance.memptr());
  to.mode_probabilities.set_size(bank.size());
  for (int j = 0; j < bank.size(); ++j) to.mode_probabilities[j] = bank.probability(j);
}

void ModeSteps::for_each_part(Archive& visit) {
  visit(released_.bank, released_.log_likelihood, released_.times);
}

}  // namespace twofilter::detail
