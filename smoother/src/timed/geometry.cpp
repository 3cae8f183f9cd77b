#include "timed/geometry.hpp"

#include <algorithm>

#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

using enum Quantity;

bool has_column(const arma::mat& columns, const arma::vec& wanted) {
  return !columns.is_empty() && arma::any(arma::all(columns.each_col() - wanted == 0));
}

}  // namespace

Geometry::Geometry(const TimedProblem& problem) : problem_(problem), motion_(problem.model.motion) {
  for (arma::uword i = 0; const Component& component : problem.sensing.components()) {
    if (arma::uvec(arma::find_finite(problem.measurements.row(i++))).is_empty()) continue;
    has_own_sensor_ = has_own_sensor_ || !component.quantity;
    if (component.quantity) built_in_.push_back(&component);
  }
}

arma::mat Geometry::places(std::initializer_list<Quantity> quantities) const {
  arma::mat result(motion_.axes(), 0);
  for (const Component* component : built_in_) {
    const arma::vec place = place_of(*component->sensor).head(motion_.axes());
    if (std::ranges::count(quantities, *component->quantity) > 0 && !has_column(result, place))
      result.insert_cols(result.n_cols, place);
  }
  return result;
}

bool Geometry::fixes_position() const {
  const std::size_t axes = motion_.axes();
  const bool height = axes < 3 || !places({z, elevation}).is_empty();
  const bool direct = !places({x}).is_empty() && (axes < 2 || !places({y}).is_empty());
  const arma::mat rangers = places({range});
  bool polar = false;
  for (arma::uword i = 0; i < rangers.n_cols; ++i)
    polar = polar || has_column(places({angle, azimuth}), rangers.col(i));
  return height && (direct || polar);
}

std::optional<std::string> Geometry::symmetry() const {
  const std::size_t axes = motion_.axes();
  const auto& diffuse = problem_.prior.diffuse;
  const bool nothing_known = std::ranges::count(diffuse, true) >=
                                 std::max<std::ptrdiff_t>(axes * motion_.states_per_axis(), 1) &&
                             problem_.model.waypoints.empty() &&
                             motion_.kind() != MotionKind::continuous;
  if (!nothing_known || has_own_sensor_ || !places({x, y, z, vx, vy, vz}).is_empty()) return {};

  const arma::mat all = places({range, range_rate, angle, azimuth, elevation});
  if (all.n_cols == 1 && places({range, range_rate}).is_empty()) {
    return "one fixed sensor's bearings leave the range open; give a prior, or add a range or a "
           "second sensor";
  }
  if (all.is_empty() || axes < 2 || !places({angle, azimuth}).is_empty()) return {};
  const arma::mat offsets = all.each_col() - all.col(0);
  const bool on_axis = axes == 3 && motion_.kind() != MotionKind::coordinated_turn &&
                       places({elevation}).is_empty() && arma::rank(offsets) == 1;
  if (all.n_cols > 1 && !on_axis) return {};
  return "ranges from one place or line leave the direction open; give a prior, or add an angle or "
         "a sensor elsewhere";
}

bool Geometry::reaches_sensor(const Estimates& estimates) const {
  const arma::mat sensors = places({angle, azimuth, elevation});
  if (sensors.is_empty() || fixes_position()) return false;
  const arma::uword stride = motion_.states_per_axis();
  const arma::uvec positions = stride * arma::regspace<arma::uvec>(0, motion_.axes() - 1);
  for (arma::uword i = 0; i < sensors.n_cols; ++i) {
    arma::uword reaching = 0;
    for (arma::uword k = 0; k < estimates.mean.n_cols; ++k) {
      const arma::vec line = estimates.mean.col(k).eval()(positions) - sensors.col(i);
      const arma::mat covariance = slice(estimates.covariance, k)(positions, positions);
      if (arma::dot(line, covariance * line) >= std::pow(arma::dot(line, line), 2)) ++reaching;
    }
    if (2 * reaching > estimates.mean.n_cols) return true;
  }
  return false;
}

bool Geometry::bends_round_sensor(const Estimates& estimates) const {
  if (fixes_position() || places({range}).is_empty()) return false;
  const arma::uvec positions =
      motion_.states_per_axis() * arma::regspace<arma::uvec>(0, motion_.axes() - 1);
  return std::ranges::any_of(built_in_, [&](const Component* component) {
    if (component->quantity != range || component->sd == 0) return false;
    const arma::vec place = place_of(*component->sensor).head(motion_.axes());
    arma::uword bending = 0;
    for (arma::uword k = 0; k < estimates.mean.n_cols; ++k) {
      const arma::vec line = estimates.mean.col(k).eval()(positions) - place;
      const arma::mat covariance = slice(estimates.covariance, k)(positions, positions);
      const double square = arma::dot(line, line);
      const double across = arma::trace(covariance) - arma::dot(line, covariance * line) / square;
      if (across > 2 * std::sqrt(square) * component->sd) ++bending;
    }
    return 2 * bending > estimates.mean.n_cols;
  });
}

}  // namespace twofilter::detail
