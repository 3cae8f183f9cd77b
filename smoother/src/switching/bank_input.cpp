#include "switching/bank_input.hpp"

#include "model/covariance.hpp"
#include "steps/combinations.hpp"

namespace twofilter::detail {

Bank first_bank(const StepModel& model, const Prior& prior, double time) {
  const arma::uword n = model.states();
  Bank bank(model.first_probabilities(), arma::zeros(n), arma::zeros(n, n));
  for (int j = 0; j < bank.size();) {
    const Prior all = model.starting(prior, time, j / model.modes());
    const arma::mat factor = triangular_factor(all.covariance, {"prior.covariance"});
    for (int mode = 0; mode < model.modes(); ++mode) bank.set(j++, all.mean, factor);
  }
  return bank;
}

BankMove switching_alone(const StepModel& model, double dt) {
  if (model.mode_set() == nullptr) return {};
  BankMove move{model.mode_set()->switching(dt)};
  for_each_entry(move.log_switching, [&](int i, int j) {
    double& entry = move.log_switching(i, j);
    entry = std::log(i == j ? std::max(entry, small::negligible) : entry);
  });
  return move;
}

BankMove bank_move(const StepModel& model, double dt, const std::function<LinearStep(int)>& step) {
  BankMove move = switching_alone(model, dt);
  for (int j = 0; j < model.hypotheses(); ++j) move.set_step(j, model.hypotheses(), step(j));
  return move;
}

void add_scalars(const StepModel& model, const Reading& reading, const About& about,
                 LinearReading& linear, WhiteScalars& to) {
  model.linearise(reading, about, linear);
  linear.make_independent();
  for (int i = 0; i < linear.rows.rows(); ++i) {
    if (std::isnan(reading.values[i])) continue;
    const double variance = linear.noise(i, i);
    if (!(variance > 0)) refuse_exact(reading.sensor);
    const double scale = 1 / std::sqrt(variance);
    for (int j = 0; j < linear.rows.columns(); ++j) to.rows.push_back(scale * linear.rows(i, j));
    to.values.push_back(scale * linear.values[i]);
    to.log_scale -= std::log(2 * std::numbers::pi * variance) / 2;
  }
}

double widest_after(const StepModel& model, std::size_t times) {
  return model.mode_set() != nullptr ? model.mode_set()->widest_after(times) : HUGE_VAL;
}

}  // namespace twofilter::detail
