#include "stream/one_step.hpp"

#include "model/covariance.hpp"

namespace twofilter::detail {

std::pair<arma::vec, arma::mat> first_law(const StreamModel& stream, const Arrival& arrival) {
  if (stream.has_proper_prior()) return {stream.prior.mean, stream.prior_factor};
  const Prior prior = wide_start(stream, arrival);
  return {prior.mean, triangular_factor(prior.covariance, {"prior.covariance"})};
}

bool may_be_at_rest(const double* mean, const double* covariance, std::size_t states,
                    std::size_t per_axis) {
  constexpr double deviations = 3;
  const std::size_t vy = per_axis + 1;
  return mean[1] * mean[1] + mean[vy] * mean[vy] <
         deviations * deviations * (covariance[states + 1] + covariance[vy * (states + 1)]);
}

About about_estimate(const StreamModel& stream, bool is_turn, Gaussian& now) {
  const std::size_t per_axis = stream.model.motion.states_per_axis();
  const bool rests =
      is_turn && may_be_at_rest(now.mean.data(), now.covariance.data(), now.mean.size(), per_axis);
  if (rests) now.mean[1] = now.mean[per_axis + 1] = 0;
  return {now.mean.data(), stream.by_sigma_points() && !rests ? &now.covariance : nullptr};
}

void restart(const Arrival& arrival, LinearStep& step) {
  const auto restarted = static_cast<int>(arrival.restart.size() / 2);
  for (int i = 0; i < restarted; ++i) {
    for (int j = 0; j < restarted; ++j) step.matrix(i, j) = 0;
    for (int j = 0; j < i; ++j) step.factor(i, j) = 0;
    step.offset[i] = arrival.restart[i];
    step.factor(i, i) = arrival.restart[restarted + i];
  }
}

BankFit update_bank(const StreamModel& stream, const Arrival& arrival, double widest, Bank& bank,
                    WhiteScalars& scalars) {
  const auto take = [&](const About& about) {
    scalars = {};
    stream.for_each_sensor(arrival, [&](const Reported& reported) {
      const double* added =
          arrival.added_noise.empty() ? nullptr : &arrival.added_noise[reported.offset];
      add_scalars(stream.sensing,
                  {reported.sensor, arrival.time, reported.values, reported.facts, added}, about,
                  bank.states(), scalars);
    });
    return bank.update(scalars, widest);
  };
  const auto moments = [&] {
    Gaussian estimate(stream.sensing.states());
    bank.moments(estimate.covariance.rows(), estimate.mean.data(), estimate.covariance.data());
    return estimate;
  };
  if (stream.sensing.is_linear()) return take({Numbers(bank.states()).data()});
  const Bank before = bank;
  BankFit fit{};
  iterate_update(stream, arrival, moments().mean, [&](const About& about) {
    bank = before;
    fit = take(about);
    return moments();
  });
  return fit;
}

}  // namespace twofilter::detail
