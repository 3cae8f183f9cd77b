// The two filters of a track's model. Only the general smoother gives them, so each axis is written
// out as a model of matrices.
#include "model/slices.hpp"
#include "tracks/axis_group.hpp"

namespace twofilter::detail {
namespace {

Equation transition_of(const AxisGroup& group, const TrackOptions& options) {
  const int n = axis_states(options.motion);
  arma::cube matrices(n, n, group.times.n_elem - 1);
  arma::cube noises(arma::size(matrices));
  for (arma::uword k = 1; k < group.times.n_elem; ++k) {
    const double dt = group.times[k] - group.times[k - 1];
    const AxisStep step = group.forgets(k) ? forgetting_step(n, group.forgetting[k], dt)
                                           : axis_step(options.motion, options.time_constant,
                                                       group.density * group.density_scales[k], dt);
    arma::mat factor(n, n, arma::fill::zeros);
    for (int i = 0, packed = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) factor(i, j) = step.factor.at(packed++);
    }
    set_slice(matrices, k - 1, arma::mat(step.transition.data(), n, n).t());
    set_slice(noises, k - 1, factor * factor.t());
  }
  return {std::move(matrices), std::move(noises)};
}

Prior start_of(const AxisGroup& group, arma::uword n) {
  Prior prior{arma::zeros(n), arma::zeros(n, n), std::vector<bool>(n, true)};
  if (!group.forgets(0)) return prior;
  std::fill(prior.diffuse.begin() + 1, prior.diffuse.end(), false);
  prior.covariance(1, 1) = group.forgetting[0].variance;
  return prior;
}

}  // namespace

GroupFilters filters_of(const AxisGroup& group, const TrackOptions& options) {
  const arma::uword n = axis_states(options.motion);
  const arma::uword steps = group.times.n_elem;
  const auto [positions, position_variances] = group.position.weighted();
  const auto [velocities, velocity_variances] = group.velocity.weighted();
  const arma::uword m = velocities.is_empty() ? 1 : 2;
  GroupFilters all;
  for (Estimates* each : {&all.forward, &all.backward, &all.cross}) {
    each->mean.zeros(group.axes() * n, steps);
    each->covariance.zeros(group.axes() * n, group.axes() * n, steps);
  }
  Model model{start_of(group, n), transition_of(group, options), {}};
  for (arma::uword axis = 0; axis < group.axes(); ++axis) {
    arma::mat values = positions.row(axis);
    arma::cube noises(m, m, steps, arma::fill::zeros);
    noises.tube(0, 0) = arma::rowvec(position_variances.row(axis));
    if (m == 2) {
      values.insert_rows(1, velocities.row(axis));
      noises.tube(1, 1) = arma::rowvec(velocity_variances.row(axis));
    }
    model.measurement = {arma::mat(arma::eye(m, n)), std::move(noises)};
    const Smoothed result = smooth(
        model, values, {.tolerance = options.tolerance, .covariance = false, .filters = true});
    const arma::span own(axis * n, axis * n + n - 1);
    for (const auto& [to, from] :
         {std::pair{&all.forward, &result.forward}, {&all.backward, &result.backward}}) {
      to->mean.rows(own) = from->mean;
      to->covariance(own, own, arma::span::all) = from->covariance;
    }
    all.cross.covariance(own, own, arma::span::all) = result.cross_covariance;
  }
  return all;
}

}  // namespace twofilter::detail
