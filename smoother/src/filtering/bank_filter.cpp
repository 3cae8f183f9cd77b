#include "filtering/bank_filter.hpp"

#include "filtering/update.hpp"
#include "switching/bank_input.hpp"

namespace twofilter::detail {
namespace {

Gaussian moments_of(const Bank& bank) {
  Gaussian estimate(bank.states());
  bank.moments(bank.states(), estimate.mean.data(), estimate.covariance.data());
  return estimate;
}

Gaussian member_of(const Bank& bank, int member) {
  Gaussian estimate(bank.states());
  bank.moments_of(member, bank.states(), estimate.mean.data(), estimate.covariance.data());
  return estimate;
}

Numbers probabilities_of(const Bank& bank) {
  Numbers all(bank.size());
  for (int j = 0; j < bank.size(); ++j) all[j] = bank.probability(j);
  return all;
}

Mixture mixture_of(const Bank& bank) {
  Mixture mixture = moments_of(bank);
  mixture.probabilities = probabilities_of(bank);
  for (int j = 0; j < bank.size(); ++j) mixture.parts.push_back(member_of(bank, j));
  return mixture;
}

}  // namespace

BankFilter::BankFilter(std::shared_ptr<const StepModel> model, bool smooths)
    : Filter(std::move(model)), smooths_(smooths) {
  const arma::uword n = model_->states();
  released_ = std::make_shared<const Step>(
      Step{{}, {}, {{model_->first_probabilities(), arma::zeros(n), arma::zeros(n, n)}}});
}

Bank BankFilter::cross(Bank bank, const Interval& interval, const Arrival& arrival,
                       std::vector<Part>* parts) const {
  const StepModel& model = *model_;
  const int count = model.parts(interval);
  for (int part = 0; part < count; ++part) {
    const Interval own = interval.part(part, count);
    std::optional<Bank> mixed;
    const auto step_of = [&](int j) {
      if (model.dynamics().motion_of(j % model.modes()).is_linear() && model.earth() == nullptr)
        return model.step(own, {}, j);
      if (part == 0 && !arrival.path_before.empty())
        return model.step(own, PathPoint(model, arrival.path_before).about(), j);
      if (part > 0 && arrival.path_within.size() == (count - 1) * model.own_states())
        return model.step(own, {&arrival.path_within[(part - 1) * model.own_states()]}, j);
      // Without a path, each mode is linearised about the estimate that it will start from.
      if (!mixed)
        mixed = model.mode_set() != nullptr ? bank.advanced(switching_alone(model, own.length()))
                                            : bank;
      Gaussian start = member_of(*mixed, j);
      return model.step(own, about_estimate(model, start), j);
    };
    BankMove move = bank_move(model, own.length(), [&](int j) {
      LinearStep step = step_of(j);
      if (part + 1 == count) restart(arrival, step);
      return step;
    });
    Bank next = bank.advanced(move);
    if (parts != nullptr) parts->push_back({std::move(bank), std::move(move)});
    bank = std::move(next);
  }
  return bank;
}

Taken BankFilter::take(State before, const Arrival& arrival, const Interval& interval) {
  Step step{{}, {}, std::move(before)};
  State& state = step.state;
  state.bank = cross(std::move(state.bank), interval, arrival, smooths_ ? &step.parts : nullptr);
  Taken taken;
  if (any_present(arrival.values.data(), arrival.values.size())) {
    state.times += interval.length() > 0 || state.times == 0 ? 1 : 0;
    const Bank predicted = model_->has_linear_sensors() ? Bank() : state.bank;
    BankFit fit{};
    LinearReading linear;
    const auto update = [&](const About& about) {
      if (predicted.size() > 0) state.bank = predicted;
      step.scalars = {};
      for_each_reading(*model_, arrival, [&](const Reading& reading) {
        add_scalars(*model_, reading, about, linear, step.scalars);
      });
      fit = state.bank.update(step.scalars, widest_after(*model_, state.times - 1));
    };
    taken.bend = update_with(
        *model_, arrival, [&] { return moments_of(predicted).mean; }, update,
        [&] { return moments_of(state.bank); });
    taken.squares = fit.squares;
    state.log_likelihood += fit.log_likelihood;
  }
  held_.push_back(std::make_shared<const Step>(std::move(step)));
  smoothed_.clear();
  return taken;
}

Taken BankFilter::start(const Arrival& arrival, const Prior& prior) {
  return take({first_bank(*model_, prior, arrival.time)}, arrival, {arrival.time, arrival.time});
}

Taken BankFilter::put(const Arrival& arrival, const Interval& interval) {
  return take(after(size()), arrival, interval);
}

void BankFilter::truncate(std::size_t size) {
  held_.truncate(size);
  smoothed_.clear();
}

void BankFilter::pop_front() {
  released_ = std::move(held_[0]);
  held_.pop_front();
  smoothed_.clear();
}

Gaussian BankFilter::moments(std::size_t steps) const { return moments_of(after(steps).bank); }

Numbers BankFilter::probabilities(std::size_t steps) const {
  return probabilities_of(after(steps).bank);
}

Mixture BankFilter::predicted(std::size_t steps, const Interval& interval) const {
  const Bank& bank = after(steps).bank;
  return interval.length() == 0 ? mixture_of(bank) : mixture_of(cross(bank, interval, {}, nullptr));
}

Numbers BankFilter::probabilities_among(const std::function<bool(int)>& is_kept) const {
  Bank bank = after(size()).bank;
  bank.keep(is_kept);
  return probabilities_of(bank);
}

Mixture BankFilter::predicted_among(const Interval& interval,
                                    const std::function<bool(int)>& is_kept) const {
  Bank bank = after(size()).bank;
  bank.keep(is_kept);
  return mixture_of(cross(std::move(bank), interval, {}, nullptr));
}

const Bank& BankFilter::smoothed_bank(std::size_t position) {
  if (smoothed_.size() < size() - position) {
    std::vector<Bank> banks{after(size()).bank};
    BackwardBank backward(banks[0]);
    for (std::size_t k = size() - 1; k > position; --k) {
      const Step& step = *held_[k];
      Bank& bank = banks.emplace_back();
      for (auto part = step.parts.rbegin(); part != step.parts.rend(); ++part) {
        bank = backward.step_back(part == step.parts.rbegin() ? step.scalars : WhiteScalars(),
                                  part->move, part->before, widest_after(*model_, after(k).times));
      }
    }
    smoothed_ = std::move(banks);
  }
  return smoothed_[size() - 1 - position];
}

Mixture BankFilter::smoothed(std::size_t position) { return mixture_of(smoothed_bank(position)); }

void BankFilter::put_smoothed(std::size_t position, double* mean, double* covariance,
                              double* modes) {
  const Bank& bank = smoothed_bank(position);
  bank.moments(static_cast<int>(model_->own_states()), mean, covariance);
  for (int j = 0; j < bank.size(); ++j) modes[j] = bank.probability(j);
}

void BankFilter::for_each_part(Archive& visit) {
  State state = released_->state;
  visit(state.bank, state.log_likelihood, state.times);
  released_ = std::make_shared<const Step>(Step{{}, {}, std::move(state)});
}

}  // namespace twofilter::detail
