// `learn_destination`. Given its two ends z, a trip does not depend on their law. So its
// measurements are one Gaussian observation of z, and the likeliest law of z is found from those
// alone, by EM. That and the fit of the noise take turns.
#include "checks/text.hpp"
#include "fit/series.hpp"
#include "linearised.hpp"
#include "model/slices.hpp"
#include "objective.hpp"
#include "system/traps.hpp"
#include "twofilter/learn.hpp"

namespace twofilter {
namespace {

/// Of the first state followed by the last.
struct EndsLaw {
  arma::vec mean;
  arma::mat covariance;

  [[nodiscard]] Prior origin() const {
    const arma::uword n = mean.n_elem / 2;
    return {mean.head(n), covariance.submat(0, 0, arma::size(n, n))};
  }
  [[nodiscard]] Waypoint destination(std::size_t step) const {
    const arma::uword n = mean.n_elem / 2;
    return {step, mean.tail(n), covariance.submat(n, n, arma::size(n, n)),
            covariance.submat(n, 0, arma::size(n, n))};
  }
};

/// The likelihood of z is exp(pull' z - z' information z / 2).
struct EndsEvidence {
  arma::mat information;
  arma::vec pull;
};

template <class Work>
void for_each_trip(std::size_t count, const FitOptions& options, Work work) {
  detail::parallel_for(count, options.threads, [&](std::size_t i, std::size_t /*worker*/) {
    detail::in_series(i, count, [&] { work(i); });
  });
}

/// A law with independent entries that covers the ends of all trips, as a Markov model finds them.
EndsLaw covering_law(const TimedModel& markov, std::span<const TimedMeasurements> trips,
                     const FitOptions& options) {
  const arma::uword n = markov.motion.states();
  arma::mat means(2 * n, trips.size());
  arma::mat variances(arma::size(means));
  for_each_trip(trips.size(), options, [&](std::size_t i) {
    const Smoothed found = smooth(markov, trips[i], {.tolerance = 1e-6});
    const arma::uword last = found.mean.n_cols - 1;
    if (!(trips[i].times[last] > trips[i].times[0]))
      throw DataError("times", {}, "a trip must end later than it starts");
    means.col(i) = arma::join_cols(found.mean.col(0), found.mean.col(last));
    variances.col(i) = arma::join_cols(detail::slice(found.covariance, 0).diag(),
                                       detail::slice(found.covariance, last).diag());
  });
  return {arma::mean(means, 1), arma::diagmat(arma::var(means, 0, 1) + arma::median(variances, 1))};
}

/// Of z in the deviations of the covering law, and from its mean.
EndsEvidence evidence_of(const TimedModel& markov, const TimedMeasurements& trip,
                         const EndsLaw& cover) {
  auto [linear, values] = detail::linearised(markov, trip, 1e-6, {});
  linear.prior = cover.origin();
  // This model's state is x[k] followed by the last state.
  const Smoothed found =
      smooth(with_waypoints(linear, {cover.destination(values.n_cols - 1)}, values.n_cols), values,
             {.tolerance = 1e-6});
  const arma::vec units = arma::sqrt(cover.covariance.diag());
  arma::mat precision;
  if (!arma::inv_sympd(precision,
                       arma::symmatl(detail::slice(found.covariance, 0) / (units * units.t()))))
    throw DataError("measurements", {}, "must have noise, for a destination to be learnt");
  return {precision - arma::eye(arma::size(precision)),
          precision * ((found.mean.col(0) - cover.mean) / units)};
}

void improve_by_em(EndsLaw& law, const std::vector<EndsEvidence>& trips) {
  constexpr int most_rounds = 1000;
  constexpr double settled = 1e-4;  // of the deviations
  const arma::uword size = law.mean.n_elem;
  for (int round = 0; round < most_rounds; ++round) {
    detail::check_interruption();
    arma::mat means(size, trips.size());
    arma::mat spread(size, size, arma::fill::zeros);
    for (std::size_t i = 0; i < trips.size(); ++i) {
      const auto& [information, pull] = trips[i];
      const arma::mat left = arma::solve(arma::eye(size, size) + law.covariance * information,
                                         law.covariance, arma::solve_opts::fast);
      means.col(i) = law.mean + left * (pull - information * law.mean);
      spread += left / static_cast<double>(trips.size());
    }
    const EndsLaw before = law;
    law = {arma::mean(means, 1), arma::symmatl(arma::cov(means.t(), 1) + spread)};
    const arma::vec units = arma::sqrt(law.covariance.diag());
    if (arma::abs((law.covariance - before.covariance) / (units * units.t())).max() < settled)
      return;
  }
}

void check_trips(const TimedModel& model, std::size_t count) {
  const std::size_t n = model.motion.states();
  if (!model.motion.is_linear())
    throw ModelError("motion", {}, "must be linear, with no modes, to learn a destination");
  if (model.frame != Frame::plane)
    throw ModelError("frame", {}, "must be a plane, to learn a destination");
  if (state_names(model).size() > n)
    throw ModelError("sensor.bias_sd", {}, "cannot be used to learn a destination");
  if (count <= 2 * n) {
    throw DataError("measurements", {},
                    detail::text("there are ", count, " trips, but the law of ", n,
                                 " states at both ends needs more than ", 2 * n));
  }
}

}  // namespace

Learnt<TimedModel> learn_destination(const TimedModel& start, const UnknownNoise& unknown,
                                     std::span<const TimedMeasurements> trips,
                                     const FitOptions& options) {
  const detail::WithoutTraps held;
  constexpr int most_rounds = 10;
  constexpr double settled = 0.05;  // of the log-likelihood
  check_trips(start, trips.size());
  const auto without_ends = [](TimedModel model) {
    model.prior.reset();
    model.prior_time.reset();
    model.waypoints.clear();
    return model;
  };
  Learnt<TimedModel> result = learn_noise(without_ends(start), unknown, trips, options);
  const EndsLaw cover = covering_law(result.model, trips, options);
  const arma::vec units = arma::sqrt(cover.covariance.diag());
  EndsLaw law{arma::zeros(units.n_elem), arma::eye(units.n_elem, units.n_elem)};
  FitOptions coarser = options;  // a trip with a destination is slow to smooth
  coarser.tolerance = std::max(options.tolerance, 1e-2);
  bool has_settled = false;
  for (int round = 0; round < most_rounds && !has_settled; ++round) {
    TimedModel model = without_ends(result.model);
    std::vector<EndsEvidence> evidence(trips.size());
    for_each_trip(trips.size(), options,
                  [&](std::size_t i) { evidence[i] = evidence_of(model, trips[i], cover); });
    improve_by_em(law, evidence);
    const EndsLaw ends{cover.mean + units % law.mean, law.covariance % (units * units.t())};
    model.prior = ends.origin();
    model.waypoints = {ends.destination(0)};
    const double before = result.log_likelihood;
    const std::size_t spent = result.evaluations;
    const auto with_this_law = [&](const arma::vec& /*none*/) { return model; };
    const double after =
        detail::objective_of(with_this_law, trips, {}, options).slope({}, {}).value;
    has_settled = round > 0 && after < before + settled;
    if (has_settled && after < before) break;
    if (has_settled) {
      result.model = model;
      result.log_likelihood = after;
      result.aic -= 2 * (after - before);
    } else {
      result = learn_noise(model, unknown, trips, coarser);
      result.evaluations += spent;
    }
  }
  result.aic += static_cast<double>(units.n_elem * (units.n_elem + 3));
  if (!has_settled) {
    result.converged = false;
    result.note =
        "the law of the ends has not settled" + (result.note.empty() ? "" : "; " + result.note);
  }
  return result;
}

}  // namespace twofilter
