#include "timed/geometry.hpp"

#include <algorithm>

#include "model/slices.hpp"

namespace twofilter::detail {
namespace {

using enum Tells;

bool has_column(const arma::mat& columns, const arma::vec& wanted) {
  return !columns.is_empty() && arma::any(arma::all(columns.each_col() - wanted == 0));
}

}  // namespace

Geometry::Geometry(const TimedProblem& problem)
    : problem_(problem), motion_(problem.model.motion()) {
  for (arma::uword i = 0; i < problem.measurements.n_rows; ++i) {
    const Component& component = problem.sensing.components()[i];
    const QuantityRow* quantity = component.quantity;
    arma::uvec steps = arma::find_finite(problem.measurements.row(i));
    if (steps.is_empty()) continue;
    has_own_sensor_ = has_own_sensor_ || (quantity == nullptr && !component.state);
    if (quantity != nullptr) built_in_.push_back({i, quantity, std::move(steps)});
  }
}

arma::vec Geometry::place_at(const Measured& component, arma::uword step) const {
  const Sensing& sensing = problem_.sensing;
  const SensorSpan& span = sensing.spans()[sensing.components()[component.row].sensor];
  return sensing.viewpoint(problem_.facts_at(span, step)).place().head(space_axes(motion_));
}

arma::mat Geometry::places(std::initializer_list<Tells> kinds) const {
  constexpr arma::uword most_each = 16;
  arma::mat result(space_axes(motion_), 0);
  for (const Measured& component : built_in_) {
    if (std::ranges::count(kinds, component.quantity->tells) == 0) continue;
    const arma::uword last = component.steps.n_elem - 1;
    for (arma::uword i = 0; i < (problem_.facts.n_cols > 1 ? most_each : 1); ++i) {
      const arma::vec place = place_at(component, component.steps[i * last / (most_each - 1)]);
      if (!has_column(result, place)) result.insert_cols(result.n_cols, place);
    }
  }
  return result;
}

bool Geometry::measures_along(std::size_t axis) const {
  return std::ranges::any_of(built_in_, [&](const Measured& component) {
    const QuantityRow& quantity = *component.quantity;
    return (quantity.is_position() || quantity.tells == offset) && quantity.axis() == axis;
  });
}

bool Geometry::leaves_one_path() const {
  const auto is_own = [](const Motion& motion) { return motion.kind() == MotionKind::function; };
  return fixes_position() && !has_own_sensor_ && !is_own(motion_) &&
         std::ranges::none_of(motion_.modes(), is_own, &Mode::motion);
}

bool Geometry::fixes_position() const {
  const std::size_t axes = space_axes(motion_);
  const bool height = axes < 3 || measures_along(2) || !places({elevation}).is_empty();
  const bool direct = measures_along(0) && (axes < 2 || measures_along(1));
  const arma::mat rangers = places({distance});
  bool polar = false;
  for (arma::uword i = 0; i < rangers.n_cols; ++i)
    polar = polar || has_column(places({bearing}), rangers.col(i));
  return height && (direct || polar);
}

bool Geometry::is_underground(const arma::mat& path) const {
  const ChartStates* earth = problem_.model.earth();
  return earth != nullptr && !fixes_position() &&
         earth->height(arma::mean(path, 1).eval().memptr()) < 0;
}

std::optional<std::string> Geometry::symmetry() const {
  const std::size_t axes = space_axes(motion_);
  const auto& diffuse = problem_.prior.diffuse;
  const bool nothing_known = std::ranges::count(diffuse, true) >=
                                 std::max<std::ptrdiff_t>(axes * motion_.states_per_axis(), 1) &&
                             problem_.waypoints.empty() && problem_.model.routes().empty() &&
                             motion_.kind() < MotionKind::continuous;
  if (!nothing_known || has_own_sensor_) return {};
  // The Earth's curvature would let a height be made up from the speed.
  if (problem_.model.earth() != nullptr && axes == 3 && !built_in_.empty() && !measures_along(2) &&
      places({distance, radial_speed, elevation}).is_empty())
    return "nothing measures the height; give the motion two axes, or add an altitude or a prior";
  if (!places({state, offset}).is_empty()) return {};

  const arma::mat all = places({distance, radial_speed, bearing, elevation});
  if (all.n_cols == 1 && places({distance, radial_speed}).is_empty()) {
    return "one fixed sensor's bearings leave the range open; give a prior, or add a range or a "
           "second sensor";
  }
  if (all.is_empty() || axes < 2 || !places({bearing}).is_empty()) return {};
  const arma::mat offsets = all.each_col() - all.col(0);
  const bool on_axis = axes == 3 && motion_.kind() != MotionKind::coordinated_turn &&
                       places({elevation}).is_empty() && arma::rank(offsets) == 1;
  if (all.n_cols > 1 && !on_axis) return {};
  return "ranges from one place or line leave the direction open; give a prior, or add an angle or "
         "a sensor elsewhere";
}

bool Geometry::reaches_sensor_at(const Measured& component, const Estimates& estimates,
                                 arma::uword k) const {
  const arma::uvec positions =
      motion_.states_per_axis() * arma::regspace<arma::uvec>(0, space_axes(motion_) - 1);
  const arma::vec line = estimates.mean.col(k).eval()(positions) - place_at(component, k);
  const arma::mat covariance = slice(estimates.covariance, k)(positions, positions);
  return component.quantity->is_angle() &&
         arma::dot(line, covariance * line) >= std::pow(arma::dot(line, line), 2);
}

bool Geometry::reaches_sensor(const Estimates& estimates) const {
  return !fixes_position() && std::ranges::any_of(built_in_, [&](const Measured& component) {
    const auto count = std::ranges::count_if(
        component.steps, [&](arma::uword k) { return reaches_sensor_at(component, estimates, k); });
    return 2 * static_cast<arma::uword>(count) > component.steps.n_elem;
  });
}

bool Geometry::ends_at_sensor(const Estimates& estimates) const {
  return !fixes_position() && std::ranges::any_of(built_in_, [&](const Measured& component) {
    return !component.steps.is_empty() &&
           reaches_sensor_at(component, estimates, component.steps.back());
  });
}

}  // namespace twofilter::detail
