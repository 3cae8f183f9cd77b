#include "steps/route.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "earth/level_motion.hpp"
#include "model/bridge.hpp"
#include "model/covariance.hpp"
#include "motion/axis_motion.hpp"
#include "small/products.hpp"

namespace twofilter::detail {
namespace {

using small::Dense;
using LowerDense = small::Lower<double, int>;

/// With so many more states, which stay as they are.
LinearStep with_end_states(const LinearStep& step, int count) {
  const int all = step.matrix.rows() + count;
  LinearStep result{block<Dense>(step.matrix, 0, 0, all, all),
                    block<LowerDense>(step.factor, 0, 0, all, all), step.offset};
  result.offset.resize(all);
  for (int i = all - count; i < all; ++i) result.matrix(i, i) = 1;
  return result;
}

/// Makes a step with end states depend on them. The mode's states are independent of the others,
/// and come in alike blocks of n.
template <class N>
void tie_to_end(N n, const Dynamics& dynamics, std::size_t mode, const LinearStep& later,
                LinearStep& step) {
  constexpr double least_pivot = 1e-7;
  const auto states = static_cast<int>(dynamics.motion_of(mode).states());
  small::Storage<int> places(states);
  for (int i = 0; i < states; ++i) places[i] = dynamics.place_of(mode, i);
  const auto first_block = [&](const LinearStep& of) {
    Passage<N> part{{n, n}, {n, n}, {small::One(), n}};
    for_each_entry(part.matrix,
                   [&](int i, int j) { part.matrix(i, j) = of.matrix(places[i], places[j]); });
    for_each_entry(part.factor,
                   [&](int i, int j) { part.factor(i, j) = of.factor(places[i], places[j]); });
    return part;
  };
  const Bridge<N> tied(first_block(step), first_block(later));
  if (!tied.reaches_all(least_pivot))
    throw ModelError("motion.noise", {}, "must reach every state, to lead to a destination");
  for (const int* at = places.data(); at != places.data() + states; at += n) {
    for_each_entry(tied.gain, [&](int i, int j) {
      step.matrix(at[i], at[j]) = tied.given_end.matrix(i, j);
      step.matrix(at[i], later.matrix.rows() + at[j]) = tied.gain(i, j);
      if (j <= i) step.factor(at[i], at[j]) = tied.given_end.factor(i, j);
    });
  }
}

/// The free step of `dt`, given where the mode's states are after `rest` more.
LinearStep bridge(const Dynamics& dynamics, std::size_t mode, double dt, double rest, int ends) {
  const Motion& motion = dynamics.motion_of(mode);
  const std::size_t size =
      has_independent_axes(motion.kind()) ? motion.states_per_axis() : motion.states();
  LinearStep step = with_end_states(dynamics.planar_step(mode, {0, dt}), ends);
  small::with_size_among<2, 3>(static_cast<int>(size), [&](auto n) {
    tie_to_end(n, dynamics, mode, dynamics.planar_step(mode, {0, rest}), step);
  });
  return step;
}

/// A bridge on the plane that touches the Earth at `about`. The waypoint lies on that plane where
/// the way to it leads.
LinearStep bridge_on_earth(const ChartStates& earth, const LinearStep& planar, const double* about,
                           const arma::vec& end) {
  const int all = planar.matrix.rows();
  const auto ends = static_cast<int>(end.n_elem);
  const int own = all - ends;
  small::Storage<double> from(about, about + own);
  from.insert(from.end(), end.begin(), end.end());
  const LevelWay way = LevelWay::between(earth, about, end.memptr());
  small::Storage<double> laid = from;
  way.to_plane(&laid[own]);
  const auto [by_planar, by_start] = way.slopes(end.memptr(), ends);
  const Dense inverse = small::from_arma(arma::pinv(small::to_arma(by_planar)));
  const Dense moved = inverse * by_start;
  auto laying = small::identity<Dense>(all);
  for_each_entry(inverse, [&](int i, int j) {
    laying(own + i, own + j) = inverse(i, j);
    laying(own + i, j) = -moved(i, j);
  });
  LinearStep step =
      on_earth(earth, joined(through(std::move(laying), {all, all}, from.data(), laid), planar),
               from.data());
  for (int i = own; i < all; ++i) {
    for (int j = 0; j < all; ++j) step.matrix(i, j) = i == j ? 1 : 0;
    step.offset[i] = 0;
  }
  return step;
}

/// The last step to a waypoint ends right on it.
LinearStep arriving(const Dynamics& dynamics, std::size_t mode, double dt, int ends) {
  LinearStep step = with_end_states(dynamics.planar_step(mode, {0, dt}), ends);
  const int own = step.matrix.rows() - ends;
  for (int state = 0; state < static_cast<int>(dynamics.motion_of(mode).states()); ++state) {
    const int i = dynamics.place_of(mode, state);
    std::fill_n(&step.matrix(i, 0), own, 0.0);
    std::fill_n(&step.factor(i, 0), i + 1, 0.0);
    step.matrix(i, own + i) = 1;
  }
  return step;
}

}  // namespace

void Route::prepare(const Dynamics& dynamics, std::size_t states, const Prior& prior) {
  const ChartStates* earth = dynamics.earth();
  for (std::size_t i = 0; i < waypoints_.size(); ++i) {
    Waypoint& waypoint = waypoints_[i];
    check_gaussian(waypoint.mean, waypoint.covariance, field_, states);
    std::ignore = triangular_factor(waypoint.covariance, {field_ + ".covariance"});
    if (!waypoint.time)
      throw ModelError(field_, {}, "needs a `time` in a stream or a batch, if another has one");
    if (!std::isfinite(time_of(i)) || (i > 0 && time_of(i) <= time_of(i - 1))) {
      throw ModelError(field_ + "." + time_key_, {},
                       "must be finite, and later than that of any waypoint before");
    }
    if (!waypoint.origin_covariance.is_empty())
      check_matrices(waypoint.origin_covariance, field_ + ".origin_covariance",
                     {states, states, 1});
    if (earth != nullptr) {
      earth->to_chart(waypoint.mean, field_ + ".mean");
      const Site site = earth->site_of(waypoint.mean.memptr());
      const Site origin = earth->site_of((i > 0 ? waypoints_[i - 1].mean : prior.mean).memptr());
      earth->to_chart(site, site, waypoint.covariance);
      waypoint.covariance = arma::symmatl(waypoint.covariance);
      earth->to_chart(site, origin, waypoint.origin_covariance);
    }
    if (waypoint.origin_covariance.is_empty()) continue;
    for (std::size_t j = 0; i == 0 && j < std::min(prior.diffuse.size(), states); ++j) {
      if (!prior.diffuse[j] || waypoint.origin_covariance.col(j).is_zero()) continue;
      throw ModelError(field_ + ".origin_covariance", {},
                       text("must be zero for diffuse state ", j));
    }
    std::ignore = joint_covariance(i > 0 ? waypoints_[i - 1].covariance
                                         : proper_covariance(prior, arma::ones(prior.mean.n_elem)),
                                   i);
  }
  for (std::size_t mode = 0; mode < dynamics.modes(); ++mode)
    std::ignore = bridge(dynamics, mode, 1, 1, static_cast<int>(states));
}

arma::mat Route::joint_covariance(const arma::mat& origin, std::size_t i) const {
  const Waypoint& waypoint = waypoints_[i];
  const arma::uword own = origin.n_rows;
  const arma::uword n = waypoint.mean.n_elem;
  arma::mat joint = arma::resize(origin, own + n, own + n);
  joint.submat(own, own, arma::size(n, n)) = waypoint.covariance;
  if (waypoint.origin_covariance.is_empty()) return joint;
  joint.submat(own, 0, arma::size(n, n)) = waypoint.origin_covariance;
  joint = arma::symmatl(joint);
  try {
    std::ignore = triangular_factor(joint, {field_});
  } catch (const ModelError&) {
    throw ModelError(field_ + ".origin_covariance", {},
                     "is too large for the two covariances that it joins");
  }
  return joint;
}

Prior Route::starting(const Prior& own, double time) const {
  if (time_of(0) <= time) {
    throw ModelError(field_ + "." + time_key_, {},
                     text("must come after the start of the trip, at ", time));
  }
  Prior all{arma::join_cols(own.mean, waypoints_[0].mean),
            joint_covariance(proper_covariance(own, arma::ones(own.mean.n_elem)), 0), own.diffuse};
  if (!all.diffuse.empty()) all.diffuse.resize(all.mean.n_elem, false);
  return all;
}

LinearStep Route::setting_out(std::size_t i, int own_states) const {
  const Waypoint& origin = waypoints_[i - 1];
  const arma::uword n = origin.mean.n_elem;
  const arma::mat joint = triangular_factor(joint_covariance(origin.covariance, i), {field_});
  const arma::vec scales = 1 / arma::clamp(deviations(joint.head_rows(n)), 1e-150, HUGE_VAL);
  const arma::mat gain = joint.tail_rows(n) *
                         arma::pinv(joint.head_rows(n).eval().each_col() % scales) *
                         arma::diagmat(scales);
  const arma::mat factor = triangular(joint.tail_rows(n) - gain * joint.head_rows(n));
  const arma::vec offset = waypoints_[i].mean - gain * origin.mean;

  const int all = own_states + static_cast<int>(n);
  LinearStep step{small::identity<Dense>(all), {all, all}, small::Storage<double>(all)};
  for (int row = own_states; row < all; ++row) {
    step.offset[row] = offset[row - own_states];
    for (int column = own_states; column < all; ++column) {
      step.matrix(row, column) = gain(row - own_states, column - own_states);
      if (column <= row) step.factor(row, column) = factor(row - own_states, column - own_states);
    }
  }
  return step;
}

LinearStep Route::step(const Dynamics& dynamics, std::size_t mode, const Interval& interval,
                       const double* about) const {
  const auto ends = static_cast<int>(waypoints_[0].mean.n_elem);
  std::size_t next = 0;
  while (next < waypoints_.size() && time_of(next) <= interval.to) ++next;
  std::size_t passed = next;
  while (passed > 0 && time_of(passed - 1) > interval.from) --passed;

  // From the end backwards: the time since the last waypoint, then each leg that ends within.
  const auto start_of = [&](std::size_t leg) {
    return leg > passed ? time_of(leg - 1) : interval.from;
  };
  const double dt = interval.to - start_of(next);
  const bool is_tied = next < waypoints_.size() && dt > 0;
  LinearStep whole = is_tied ? bridge(dynamics, mode, dt, time_of(next) - interval.to, ends)
                             : with_end_states(dynamics.planar_step(mode, {0, dt}), ends);
  if (const ChartStates* earth = dynamics.earth(); earth != nullptr && dt > 0) {
    small::Storage<double> from(whole.matrix.rows());
    std::copy_n(next > passed ? waypoints_[next - 1].mean.memptr() : about, ends, from.begin());
    whole = is_tied ? bridge_on_earth(*earth, whole, from.data(), waypoints_[next].mean)
                    : on_earth(*earth, whole, from.data());
  }
  for (std::size_t leg = next; leg-- > passed;) {
    if (leg + 1 < waypoints_.size())
      whole = joined(setting_out(leg + 1, whole.matrix.rows() - ends), whole);
    whole = joined(arriving(dynamics, mode, time_of(leg) - start_of(leg), ends), whole);
  }
  return whole;
}

}  // namespace twofilter::detail
