#include "motion/dynamics.hpp"

#include <numeric>

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "earth/level_motion.hpp"
#include "model/covariance.hpp"
#include "motion/angles.hpp"
#include "motion/axis_motion.hpp"
#include "small/products.hpp"
#include "small/reflections.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

LinearStep motion_step(const Motion& motion, const Interval& interval, const About& where,
                       std::span<const double> turns) {
  const double* about = where.state;
  const auto n = static_cast<int>(motion.states());
  auto factor = noise_factor_of(motion, interval);
  small::Storage<double> next(n);
  if (motion.is_linear())
    return {transition_of(motion, interval.length()), std::move(factor), std::move(next)};
  const auto move = [&](const double* from, double* to) {
    advance(motion, from, interval, to, turns);
  };
  if (where.spread == nullptr || interval.length() == 0) {
    small::Dense slope = jacobian_of(motion, about, interval, turns);
    move(about, next.data());
    return through(std::move(slope), std::move(factor), about, std::move(next));
  }
  SigmaFit fit = sigma_point_regression({n, n, std::ref(move)}, about, *where.spread);
  return through(std::move(fit.slope), triangularised(std::move(factor), std::move(fit.misses)),
                 about, std::move(fit.value));
}

void check_attitude(Prior& prior) {
  const auto is_diffuse = [&](std::size_t i) {
    return !prior.diffuse.empty() && prior.diffuse[inertial_state::attitude + i];
  };
  if (std::ranges::any_of(std::array{1, 2, 3},
                          [&](int i) { return is_diffuse(i) != is_diffuse(0); }))
    throw ModelError("prior.diffuse", {}, "must be the same for all four states of the attitude");
  if (is_diffuse(0)) return put_attitude({1, 0, 0, 0}, prior.mean.memptr());
  constexpr double typed_digits = 0.02;
  if (const double length = arma::norm(prior.mean(attitude_rows()));
      std::abs(length - 1) > typed_digits)
    throw ModelError("prior.mean", {}, text("its quaternion has length ", length, ", and not 1"));
  put_attitude(attitude_in(prior.mean.memptr()), prior.mean.memptr());
}

}  // namespace

template <class Use>
auto Dynamics::in_mode(std::size_t mode, const About& about, Use use) const {
  const auto own = static_cast<int>(motion_of(mode).states());
  if (about.state == nullptr || motion_of(mode).states() == model_.motion.states())
    return use(about);
  small::Storage<double> state(own);
  small::Dense spread(own, own);
  for (int i = 0; i < own; ++i) {
    state[i] = about.state[place_of(mode, i)];
    for (int j = 0; about.spread != nullptr && j < own; ++j)
      spread(i, j) = (*about.spread)(place_of(mode, i), place_of(mode, j));
  }
  return use(About{state.data(), about.spread != nullptr ? &spread : nullptr});
}

Prior Dynamics::prior() const {
  Prior prior = given_prior();
  if (earth() != nullptr && model_.prior) earth()->to_chart(prior);
  return prior;
}

Prior Dynamics::given_prior() const {
  if (model_.prior_time && !model_.prior) throw ModelError("prior.time", {}, "needs a prior");
  if (model_.prior_time && !std::isfinite(*model_.prior_time))
    throw ModelError("prior.time", {}, "must be finite");
  if (!model_.prior) return no_prior();
  Prior prior = *model_.prior;
  if (const InertialParts* parts = inertial(); parts != nullptr && !prior.mean.is_empty()) {
    check_prior(prior);
    prior = with_imu_states(std::move(prior), parts->model);
  }
  if (prior.mean.n_elem != sensing_.states())
    check_vectors(prior.mean, "prior.mean", {model_.motion.states(), 1, 1});
  check_prior(prior);
  if (inertial() != nullptr) check_attitude(prior);
  return with_biases(std::move(prior));
}

Prior Dynamics::no_prior() const {
  if (inertial() != nullptr) return with_biases(with_imu_states({}, inertial()->model));
  const std::size_t n = model_.motion.states();
  Prior prior{arma::zeros(n), arma::zeros(n, n), std::vector<bool>(n, true)};
  if (has_turn_rate(model_.motion)) {
    const ModeSet* modes = MotionParts::modes(model_.motion);
    prior.diffuse.back() = false;
    prior.covariance.back() = modes == nullptr || modes->is_in_every_mode(n - 1)
                                  ? turn_rate_variance
                                  : switching_turn_rate_variance;
  }
  return with_biases(std::move(prior));
}

const Motion& Dynamics::motion_of(std::size_t mode) const {
  return model_.motion.modes().empty() ? model_.motion : model_.motion.modes()[mode].motion;
}

int Dynamics::place_of(std::size_t mode, int state) const {
  const ModeSet* set = MotionParts::modes(model_.motion);
  return set == nullptr ? state : static_cast<int>(set->layout().places[mode][state]);
}

std::span<const double> Dynamics::turns_of(std::size_t mode, const Interval& interval) const {
  if (motion_of(mode).kind() != MotionKind::function || !(interval.length() > 0)) return {};
  if (has_turns_) return turns_[mode];
  // The user's function may wait for a lock of its own, so it is called under none of ours.
  const arma::vec mean = prior().mean;
  std::vector<std::vector<double>> turns(modes());
  for (std::size_t each = 0; each < modes(); ++each) {
    turns[each] = in_mode(each, {mean.memptr()}, [&](const About& own) {
      return full_turns(motion_of(each), {own.state, motion_of(each).states()}, interval);
    });
  }
  const std::scoped_lock lock(keeping_turns_);
  if (!has_turns_) turns_ = std::move(turns);
  has_turns_ = true;
  return turns_[mode];
}

LinearStep Dynamics::step(std::size_t mode, const Interval& interval, const About& about) const {
  LinearStep step = planar_step(mode, interval, about);
  if (earth() == nullptr || interval.length() == 0) return step;
  return on_earth(*earth(), step, about.state);
}

LinearStep Dynamics::planar_step(std::size_t mode, const Interval& interval,
                                 const About& about) const {
  const double dt = interval.length();
  if (inertial() != nullptr)
    return with_biases(inertial_step(*inertial(), earth(), about.state, interval), dt);
  const Motion& motion = motion_of(mode);
  LinearStep part = in_mode(mode, motion.is_linear() ? About() : about, [&](const About& own) {
    return motion_step(motion, interval, own, turns_of(mode, interval));
  });
  const auto n = static_cast<int>(model_.motion.states());
  if (part.matrix.rows() == n) return with_biases(std::move(part), dt);

  const auto place = [&](int i) { return place_of(mode, i); };
  LinearStep step{{n, n}, {n, n}, small::Storage<double>(n)};
  if (has_turn_rate(model_.motion)) step.offset.back() = motion.turn_rate();
  for_each_entry(part.matrix,
                 [&](int i, int j) { step.matrix(place(i), place(j)) = part.matrix(i, j); });
  for_each_entry(part.factor,
                 [&](int i, int j) { step.factor(place(i), place(j)) = part.factor(i, j); });
  for (int i = 0; i < part.matrix.rows(); ++i) step.offset[place(i)] = part.offset[i];
  return with_biases(std::move(step), dt);
}

small::Dense Dynamics::curvature(std::size_t mode, const Interval& interval,
                                 const About& about) const {
  const Motion& motion = motion_of(mode);
  const auto n = static_cast<int>(motion.states());
  small::Storage<int> bending{1, 3, n - 1};  // a turn's velocity and rate
  if (!estimates_turn(motion)) {
    bending.resize(has_attitude(motion) ? Quaternion::n_elem : n);
    std::iota(bending.begin(), bending.end(), has_attitude(motion) ? inertial_state::attitude : 0);
  }
  const std::span<const double> turns = turns_of(mode, interval);
  const auto move = [&](const double* from, double* to) {
    detail::advance(motion, from, interval, to, turns);
  };
  return in_mode(mode, about, [&](const About& own) {
    return curvature_across({n, n, std::ref(move)}, own, bending);
  });
}

arma::vec Dynamics::advance(arma::vec state, const Interval& interval) const {
  const arma::vec before = state;
  inertial() != nullptr
      ? advance_inertial(*inertial(), earth(), before.memptr(), interval, state.memptr())
      : detail::advance(model_.motion, before.memptr(), interval, state.memptr(),
                        turns_of(0, interval));
  if (earth() != nullptr)
    LevelWay::along(*earth(), before.memptr(), state.memptr()).to_earth(state.memptr());
  return state;
}

void Dynamics::unwrap(arma::mat& path, const Interval& step, const arma::vec& first) const {
  for (arma::uword k = 0; inertial() != nullptr && k < path.n_cols; ++k)
    normalise_attitude(path.colptr(k), k > 0 ? path.colptr(k - 1) : first.memptr());
  for (std::size_t mode = 0; mode < modes(); ++mode) {
    for (int state = 0; const double turn : turns_of(mode, step)) {
      const int i = place_of(mode, state++);
      for (arma::uword k = 0; k < path.n_cols; ++k)
        path.at(i, k) = nearest_angle(path.at(i, k), k > 0 ? path.at(i, k - 1) : first[i], turn);
    }
  }
}

Equation Dynamics::between(const arma::vec& times) const {
  const std::size_t count = sensing_.biases().size();
  Equation moves = model_.motion.is_linear() ? model_.motion.between(times) : Equation();
  if (count == 0 && model_.motion.is_linear()) return moves;
  const std::size_t all = sensing_.states();
  arma::cube matrices = arma::resize(moves.matrix.values(), all, all, times.n_elem - 1);
  arma::cube noises = arma::resize(moves.noise.given().values(), all, all, times.n_elem - 1);
  for (std::size_t i = all - count; const Bias& bias : sensing_.biases()) {
    for (arma::uword k = 0; k < matrices.n_slices; ++k) {
      matrices.at(i, i, k) = 1;
      noises.at(i, i, k) = bias.added_variance(times[k + 1] - times[k]);
    }
    ++i;
  }
  return {std::move(matrices), std::move(noises)};
}

Prior Dynamics::with_biases(Prior prior) const {
  const std::size_t all = sensing_.states();
  if (prior.mean.n_elem == all) return prior;
  prior.mean.resize(all);
  prior.covariance.resize(all, all);
  if (!prior.diffuse.empty()) prior.diffuse.resize(all, false);
  for (std::size_t i = model_.motion.states(); const Bias& bias : sensing_.biases()) {
    prior.covariance.at(i, i) = bias.variance_after(0);
    ++i;
  }
  return prior;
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
    step.factor(i, i) = std::sqrt(bias.added_variance(dt));
    ++i;
  }
  return step;
}

std::vector<Waypoint> Dynamics::with_biases(std::vector<Waypoint> route,
                                            const arma::vec& times) const {
  const std::size_t n = model_.motion.states();
  const std::size_t all = sensing_.states();
  if (route.empty() || n == all) return route;
  if (model_.prior && model_.prior->mean.n_elem == all)
    throw ModelError("prior", {}, "cannot hold the biases if a destination is given by its step");
  for (double before = times[0]; Waypoint & waypoint : route) {
    check_gaussian(waypoint.mean, waypoint.covariance, "destination", n);
    if (!waypoint.origin_covariance.is_empty())
      check_matrices(waypoint.origin_covariance, "destination.origin_covariance", {n, n, 1});
    waypoint.mean.resize(all);
    waypoint.covariance.resize(all, all);
    waypoint.origin_covariance.resize(all, all);
    const double time = times[std::min<std::size_t>(waypoint.step, times.n_elem - 1)];
    for (std::size_t i = n; const Bias& bias : sensing_.biases()) {
      waypoint.covariance.at(i, i) = bias.variance_after(time - times[0]);
      waypoint.origin_covariance.at(i, i) = bias.variance_after(before - times[0]);
      ++i;
    }
    before = time;
  }
  return route;
}

bool is_separable(const TimedModel& model, const Sensing& sensing) {
  const Motion& motion = model.motion;
  if (!has_independent_axes(motion.kind()) || !sensing.is_direct() || !model.waypoints.empty() ||
      model.frame != Frame::plane || !sensing.biases().empty())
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
