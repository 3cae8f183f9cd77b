#include "motion/dynamics.hpp"

#include "checks/validate.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "small/reflections.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

LinearStep motion_step(const Motion& motion, double dt, const double* about,
                       const small::Dense* spread) {
  const auto n = static_cast<int>(motion.states());
  if (motion.is_linear())
    return {transition_of(motion, dt), noise_factor_of(motion, dt), small::Storage<double>(n)};
  LinearStep step{{0, 0}, noise_factor_of(motion, dt), small::Storage<double>(n)};
  if (spread == nullptr || dt == 0) {
    step.matrix = jacobian_of(motion, about, dt);
    advance(motion, about, dt, step.offset.data());
  } else {
    const auto move = [&](const double* from, double* to) { advance(motion, from, dt, to); };
    SigmaFit fit = sigma_point_regression({n, n, move}, about, *spread);
    step = {std::move(fit.slope), triangularised(std::move(step.factor), std::move(fit.misses)),
            std::move(fit.value)};
  }
  for_each_entry(step.matrix,
                 [&](int i, int j) { step.offset[i] -= step.matrix(i, j) * about[j]; });
  return step;
}

}  // namespace

Prior Dynamics::prior() const {
  const std::size_t n = model_.motion.states();
  const std::size_t all = sensing_.states();
  if (model_.prior_time && !model_.prior) throw ModelError("prior.time", {}, "needs a prior");
  if (model_.prior_time && !std::isfinite(*model_.prior_time))
    throw ModelError("prior.time", {}, "must be finite");
  Prior prior = model_.prior ? *model_.prior
                             : Prior{arma::zeros(n), arma::zeros(n, n), std::vector<bool>(n, true)};
  if (model_.prior) {
    if (prior.mean.n_elem != all) check_vectors(prior.mean, "prior.mean", {n, 1, 1});
    check_prior(prior);
  } else if (has_turn_rate(model_.motion)) {
    const ModeSet* modes = MotionParts::modes(model_.motion);
    prior.diffuse.back() = false;
    prior.covariance.back() = modes == nullptr || modes->is_in_every_mode(n - 1)
                                  ? turn_rate_variance
                                  : switching_turn_rate_variance;
  }
  if (prior.mean.n_elem == all) return prior;
  prior.mean.resize(all);
  prior.covariance.resize(all, all);
  if (!prior.diffuse.empty()) prior.diffuse.resize(all, false);
  for (std::size_t i = n; const Bias& bias : sensing_.biases()) {
    prior.covariance.at(i, i) = bias.sd * bias.sd;
    ++i;
  }
  return prior;
}

LinearStep Dynamics::step(double dt, const double* about, const small::Dense* spread) const {
  return with_biases(motion_step(model_.motion, dt, about, spread), dt);
}

LinearStep Dynamics::mode_step(std::size_t mode, double dt, const double* about,
                               const small::Dense* spread) const {
  const ModeSet& set = *MotionParts::modes(model_.motion);
  const Motion& motion = set.modes()[mode].motion;
  const auto n = static_cast<int>(model_.motion.states());
  const auto own = static_cast<int>(motion.states());
  if (own == n) return with_biases(motion_step(motion, dt, about, spread), dt);

  const auto place = [&](int i) { return static_cast<int>(set.layout().places[mode][i]); };
  small::Storage<double> own_about(own);
  small::Dense own_spread(own, own);
  for (int i = 0; !motion.is_linear() && i < own; ++i) {
    own_about[i] = about[place(i)];
    for (int j = 0; spread != nullptr && j < own; ++j)
      own_spread(i, j) = (*spread)(place(i), place(j));
  }
  const LinearStep part =
      motion_step(motion, dt, own_about.data(), spread != nullptr ? &own_spread : nullptr);
  LinearStep step{{n, n}, {n, n}, small::Storage<double>(n)};
  if (set.layout().has_turn_rate) step.offset.back() = motion.turn_rate();
  for_each_entry(part.matrix,
                 [&](int i, int j) { step.matrix(place(i), place(j)) = part.matrix(i, j); });
  for_each_entry(part.factor,
                 [&](int i, int j) { step.factor(place(i), place(j)) = part.factor(i, j); });
  for (int i = 0; i < own; ++i) step.offset[place(i)] = part.offset[i];
  return with_biases(std::move(step), dt);
}

LinearStep Dynamics::with_biases(LinearStep step, double dt) const {
  if (sensing_.biases().empty()) return step;
  const auto all = static_cast<int>(sensing_.states());
  int i = step.matrix.rows();
  step.matrix = block<small::Dense>(step.matrix, 0, 0, all, all);
  step.factor = block<small::Lower<double, int>>(step.factor, 0, 0, all, all);
  step.offset.resize(all);
  for (const Bias& bias : sensing_.biases()) {
    step.matrix(i, i) = 1;
    step.factor(i, i) = bias.drift * std::sqrt(dt);
    ++i;
  }
  return step;
}

arma::vec Dynamics::advance(arma::vec state, double dt) const {
  const arma::vec before = state;
  detail::advance(model_.motion, before.memptr(), dt, state.memptr());
  return state;
}

Equation Dynamics::between(const arma::vec& times) const {
  Equation moves = model_.motion.between(times);
  const std::size_t count = sensing_.biases().size();
  if (count == 0) return moves;
  const std::size_t all = sensing_.states();
  arma::cube matrices = arma::resize(moves.matrix.values(), all, all, times.n_elem - 1);
  arma::cube noises = arma::resize(moves.noise.given().values(), all, all, times.n_elem - 1);
  for (std::size_t i = all - count; const Bias& bias : sensing_.biases()) {
    for (arma::uword k = 0; k < matrices.n_slices; ++k) {
      matrices.at(i, i, k) = 1;
      noises.at(i, i, k) = bias.drift * bias.drift * (times[k + 1] - times[k]);
    }
    ++i;
  }
  return {std::move(matrices), std::move(noises)};
}

std::vector<Waypoint> Dynamics::waypoints(const arma::vec& times) const {
  std::vector<Waypoint> route = model_.waypoints;
  const std::size_t n = model_.motion.states();
  const std::size_t all = sensing_.states();
  if (route.empty() || n == all) return route;
  if (model_.prior && model_.prior->mean.n_elem == all)
    throw ModelError("prior", {}, "cannot hold the biases if there is a destination");
  for (double before = times[0]; Waypoint & waypoint : route) {
    check_gaussian(waypoint.mean, waypoint.covariance, "destination", n);
    if (!waypoint.origin_covariance.is_empty())
      check_matrices(waypoint.origin_covariance, "destination.origin_covariance", {n, n, 1});
    waypoint.mean.resize(all);
    waypoint.covariance.resize(all, all);
    waypoint.origin_covariance.resize(all, all);
    const double time = times[std::min<std::size_t>(waypoint.step, times.n_elem - 1)];
    for (std::size_t i = n; const Bias& bias : sensing_.biases()) {
      const auto variance_at = [&](double when) {
        return bias.sd * bias.sd + bias.drift * bias.drift * (when - times[0]);
      };
      waypoint.covariance.at(i, i) = variance_at(time);
      waypoint.origin_covariance.at(i, i) = variance_at(before);
      ++i;
    }
    before = time;
  }
  return route;
}

bool is_separable(const TimedModel& model, const Sensing& sensing) {
  const Motion& motion = model.motion;
  if (!has_independent_axes(motion.kind()) || !sensing.is_linear() || !model.waypoints.empty() ||
      !sensing.biases().empty())
    return false;
  const arma::mat covariance =
      proper_covariance(Dynamics(model, sensing).prior(), arma::zeros(motion.states()));
  const arma::uword size = motion.states_per_axis();
  for (arma::uword first = size; first < motion.states(); first += size) {
    if (!covariance.submat(first, 0, arma::size(size, first)).is_zero()) return false;
  }
  return true;
}

}  // namespace twofilter::detail
