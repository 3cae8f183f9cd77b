#include "twofilter/waypoints.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "forms/legs.hpp"
#include "forms/reorder.hpp"
#include "model/covariance.hpp"
#include "system/traps.hpp"
#include "twofilter/errors.hpp"

namespace twofilter {
namespace {

using detail::Conditional;

/// The law of the waypoint given the state at the start of its leg, whose own law is `origin`.
Conditional given_origin(const Waypoint& origin, const Waypoint& waypoint,
                         const std::string& field) {
  if (waypoint.time) throw ModelError(field + ".time", {}, "needs a timed model; give its step");
  if (waypoint.step <= origin.step) {
    throw ModelError(
        field + ".step", {},
        detail::text("is ", waypoint.step, ", but must come after step ", origin.step));
  }
  const arma::uword n = origin.mean.n_elem;
  detail::check_gaussian(waypoint.mean, waypoint.covariance, field, n);
  const arma::mat own = detail::triangular_factor(waypoint.covariance, {field + ".covariance"});
  const arma::mat& cross = waypoint.origin_covariance;
  if (cross.is_empty()) return {{}, waypoint.mean, own};

  detail::check_matrices(cross, field + ".origin_covariance", {n, n, 1});
  arma::mat joint;
  try {
    joint = detail::triangular_factor(arma::join_cols(arma::join_rows(origin.covariance, cross.t()),
                                                      arma::join_rows(cross, waypoint.covariance)),
                                      {field});
  } catch (const ModelError&) {
    throw ModelError(field + ".origin_covariance", {},
                     "is too large for the two covariances that it joins");
  }
  const auto [gain, remainder, least_pivot] = detail::regress(
      joint.tail_rows(n), joint.head_rows(n), detail::deviations(joint.head_rows(n)));
  return {{{0, gain}}, waypoint.mean - gain * origin.mean, remainder};
}

/// Where the motion's noise does not reach, the waypoint must be what the motion makes of the
/// origin.
void check_reachable(const Conditional& free, const Conditional& wanted, const Waypoint& origin,
                     const std::string& field) {
  if (detail::is_nonsingular(free.factor)) return;
  const arma::mat start = arma::join_rows(
      origin.mean, detail::triangular_factor(origin.covariance, {"prior.covariance"}));
  const auto outcome = [&](const Conditional& law, const arma::mat& noise) -> arma::mat {
    arma::mat columns = arma::join_rows(law.on(0) * start, noise);
    columns.col(0) += law.offset;
    return columns;
  };
  const arma::mat here = outcome(wanted, wanted.factor);
  const arma::mat there = outcome(free, arma::zeros(arma::size(wanted.factor)));
  const arma::mat reach =
      detail::regress(free.factor, free.factor, detail::deviations(free.factor)).gain;
  const arma::vec miss = detail::deviations(here - there - reach * (here - there));
  const arma::vec size = detail::deviations(here) + detail::deviations(there);
  const arma::uvec beyond = arma::find(miss > 1e-7 * (size + arma::abs(reach) * size));
  if (beyond.is_empty()) return;
  throw ModelError(field, {},
                   detail::text("cannot be reached: the process noise does not leave state ",
                                beyond[0], " free to take this law"));
}

}  // namespace

SequenceModel with_destination(const Model& model, const Waypoint& destination) {
  const detail::WithoutTraps held;
  const std::size_t steps = destination.step + 1;
  detail::check_dynamics(model, steps);
  if (detail::has_diffuse(model.prior)) {
    throw FormError("prior.diffuse", {}, "a CM_L model needs a proper prior");
  }
  const Waypoint origin{0, model.prior.mean, model.prior.covariance};
  const Conditional end = given_origin(origin, destination, "destination");
  detail::Ordered bridge{detail::transitions(model, 0, destination.step),
                         {Form::markov, {}, steps}};
  bridge.network[0] = {
      {}, origin.mean, detail::triangular_factor(origin.covariance, {"prior.covariance"})};
  detail::reorder(bridge, {Form::cml, Boundary::origin_first, steps});
  check_reachable(bridge.network.back(), end, origin, "destination");
  bridge.network.back() = end;
  return detail::to_sequence(bridge.network, bridge.shape);
}

Model with_waypoints(const Model& model, const std::vector<Waypoint>& waypoints,
                     std::size_t steps) {
  const detail::WithoutTraps held;
  const detail::Legs legs(model, detail::check_dynamics(model, steps));
  const arma::uword n = model.prior.mean.n_elem;
  detail::check_measurement(model.measurement, n, steps);

  // A diffuse state gets some variance here, so that no waypoint can count on its value.
  Waypoint origin{0, model.prior.mean, detail::proper_covariance(model.prior, arma::ones(n))};
  const Conditional start{
      {}, origin.mean, detail::triangular_factor(origin.covariance, {"prior.covariance"})};
  std::optional<detail::AnchoredBuilder> builder;
  const auto set_out = [&](const detail::Move& anchor) {
    builder ? builder->arrive(origin.step, anchor) : void(builder.emplace(steps, start, anchor));
  };
  for (std::size_t i = 0; i < waypoints.size(); ++i) {
    const Waypoint& waypoint = waypoints[i];
    const std::string field =
        waypoint.step + 1 == steps ? "destination" : detail::text("waypoint[", i, "]");
    if (waypoint.step >= steps) {
      throw ModelError(field + ".step", {},
                       detail::text("is ", waypoint.step, ", but the last step is ", steps - 1));
    }
    const Conditional end = given_origin(origin, waypoint, field);
    for (std::size_t j = 0; i == 0 && j < model.prior.diffuse.size(); ++j) {
      if (!model.prior.diffuse[j] || end.on(0).col(j).is_zero()) continue;
      throw ModelError(field + ".origin_covariance", {},
                       detail::text("must be zero for diffuse state ", j));
    }
    set_out({end.on(0), arma::zeros(n, n), end.offset, end.factor});
    check_reachable(legs.add_bridge(origin.step, waypoint.step, *builder), end, origin, field);
    origin = waypoint;
  }
  set_out(detail::AnchoredBuilder::stay(n));
  legs.add_free(origin.step, steps - 1, *builder);

  Model result = std::move(*builder).finish(model.measurement, true);
  result.prior.diffuse = model.prior.diffuse;
  if (!result.prior.diffuse.empty()) result.prior.diffuse.resize(2 * n, false);
  return result;
}

}  // namespace twofilter
