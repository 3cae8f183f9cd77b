#include "earth/states.hpp"

#include "checks/text.hpp"
#include "twofilter/errors.hpp"

namespace twofilter::detail {
namespace {

/// What a change of this derivative on the chart is multiplied by, to be east and north in metres.
Level to_metres(const Site& site, std::size_t derivative) {
  return std::conj(site.east) * (derivative == 0 ? stretch_at(site.place) / site.scale : 1);
}

/// What is infinite or unknown stays so.
Level times(Level value, Level factor) {
  return std::isfinite(value.real() + value.imag()) ? value * factor : value;
}

Level swapped(Level value) { return {value.imag(), value.real()}; }

template <class Change>
void change_pairs(const StateRowsView& view, std::size_t per_axis, std::size_t derivative,
                  Change change) {
  for (std::size_t j = 0; j < view.columns; ++j) {
    double* first = view.first + derivative * view.row_stride + j * view.column_stride;
    double* second = first + per_axis * view.row_stride;
    const Level changed = change(Level(*first, *second));
    *first = changed.real();
    *second = changed.imag();
  }
}

bool is_diffuse(const Prior& prior, std::size_t state) {
  return state < prior.diffuse.size() && prior.diffuse[state];
}

}  // namespace

Site ChartStates::carrying(Site site, const double* state) const {
  for (std::size_t i = 1; i < per_axis_; ++i) site.carried.at(i - 1) = level(state, i);
  if (has_attitude_) std::copy_n(state + inertial_state::attitude, 4, site.attitude.begin());
  return site;
}

// Under a turn about z, (w, z) and (x, y) each turn by half its angle.
void ChartStates::turn_attitude(double angle, const StateRowsView& rows) const {
  if (!has_attitude_) return;
  const auto turned = [factor = std::polar(1.0, angle / 2)](Level value) {
    return times(value, factor);
  };
  change_pairs(rows, 3, inertial_state::attitude, turned);
  change_pairs(rows, 1, inertial_state::attitude + 1, turned);
}

void ChartStates::add_attitude_turn(double angle, const double* attitude,
                                    const StateRowsView& column) const {
  for (std::size_t i = 0; has_attitude_ && std::isfinite(angle) && i < 4; ++i) {
    column.first[(inertial_state::attitude + i) * column.row_stride] +=
        (i < 2 ? -angle : angle) / 2 * attitude[3 - i];
  }
}

void ChartStates::add_spin(const Site& site, const StateRowsView& changes, double sign) const {
  for (std::size_t j = 0; j < changes.columns; ++j) {
    const StateRowsView column{changes.first + j * changes.column_stride, changes.row_stride, 1, 0};
    const double angle =
        sign * site.spin({*column.first, column.first[per_axis_ * column.row_stride]});
    for (std::size_t i = 1; std::isfinite(angle) && i < per_axis_; ++i) {
      change_pairs(column, per_axis_, i,
                   [&](Level value) { return value + Level(0, angle) * site.carried.at(i - 1); });
    }
    add_attitude_turn(angle, site.attitude.data(), column);
  }
}

Site ChartStates::to_users(double* state) const {
  const Site site = site_of(state);
  put_level(state, 0, 0);
  to_users(site, {state, 1, 1, 0});
  put_level(state, 0, {site.place.latitude, site.place.longitude});
  return site;
}

Site ChartStates::to_chart(double* state) const {
  const Site site = chart_.site_of({state[0], state[per_axis_], height(state)});
  to_chart(site, {state, 1, 1, 0});
  put_level(state, 0, site.point);
  return carrying(site, state);
}

void ChartStates::to_users(const Site& site, const StateRowsView& changes) const {
  add_spin(site, changes, 1);
  turn_attitude(-std::arg(site.east), changes);
  for (std::size_t derivative = 0; derivative < per_axis_; ++derivative) {
    const Level factor = to_metres(site, derivative);
    change_pairs(changes, per_axis_, derivative,
                 [&](Level value) { return swapped(times(value, factor)); });
  }
}

void ChartStates::to_chart(const Site& site, const StateRowsView& changes) const {
  for (std::size_t derivative = 0; derivative < per_axis_; ++derivative) {
    const Level factor = 1.0 / to_metres(site, derivative);
    change_pairs(changes, per_axis_, derivative,
                 [&](Level value) { return times(swapped(value), factor); });
  }
  turn_attitude(std::arg(site.east), changes);
  add_spin(site, changes, -1);
}

void ChartStates::to_users(const Site& of_rows, const Site& of_columns, double* covariance,
                           std::size_t states) const {
  to_users(of_rows, {covariance, 1, states, states});
  to_users(of_columns, {covariance, states, states, 1});
}

void ChartStates::to_chart(const Site& of_rows, const Site& of_columns,
                           arma::mat& covariance) const {
  if (covariance.is_empty()) return;
  to_chart(of_rows, {covariance.memptr(), 1, covariance.n_cols, covariance.n_rows});
  to_chart(of_columns, {covariance.memptr(), covariance.n_rows, covariance.n_rows, 1});
}

void ChartStates::to_users(double* mean, double* covariance, std::size_t states) const {
  const Site site = to_users(mean);
  if (covariance == nullptr) return;
  to_users(site, site, covariance, states);
  for (std::size_t i = 0; i < states; ++i) {
    for (std::size_t j = 0; j < i; ++j) covariance[i + j * states] = covariance[j + i * states];
  }
  // What is open along one axis of the chart is open both north and east.
  for (std::size_t i = 0; i < per_axis_; ++i) {
    double& north = covariance[i * (states + 1)];
    double& east = covariance[(per_axis_ + i) * (states + 1)];
    if (std::isinf(north + east)) north = east = HUGE_VAL;
  }
}

void ChartStates::to_users(arma::mat& path) const {
  for (arma::uword k = 0; k < path.n_cols; ++k) to_users(path.colptr(k));
}

void ChartStates::to_chart(arma::mat& path, const std::string& field) const {
  for (arma::uword k = 0; k < path.n_cols; ++k) {
    if (const auto fault = fault_of({path.at(0, k), path.at(per_axis_, k)}))
      throw ModelError(field, path.n_cols > 1 ? std::optional(k) : std::nullopt, *fault);
    to_chart(path.colptr(k));
  }
}

void ChartStates::to_chart(Prior& prior) const {
  for (std::size_t north = 0, east = per_axis_; north < per_axis_; ++north, ++east) {
    if (is_diffuse(prior, north) != is_diffuse(prior, east))
      throw ModelError("prior.diffuse", {}, "must be the same for north and east");
    const bool has_direction = level(prior.mean.memptr(), north) != 0.0 ||
                               prior.covariance(north, east) != 0 ||
                               prior.covariance(north, north) != prior.covariance(east, east);
    if (is_diffuse(prior, 0) && !is_diffuse(prior, north) && has_direction) {
      throw ModelError("prior.diffuse", {},
                       "leaves the place open, so there is no north for a velocity to refer to; "
                       "give the place a wide prior instead");
    }
  }
  if (is_diffuse(prior, 0))
    put_level(prior.mean.memptr(), 0, {chart_.near().latitude, chart_.near().longitude});
  to_chart(prior.mean, "prior.mean");
  const Site site = site_of(prior.mean.memptr());
  to_chart(site, site, prior.covariance);
  prior.covariance = arma::symmatl(prior.covariance);
}

arma::mat ChartStates::users_by_chart(const Site& site, std::size_t states) const {
  arma::mat slope = arma::eye(states, states);
  to_users(site, {slope.memptr(), 1, states, states});
  return slope;
}

void check_geographic(const Motion& motion) {
  for (const Mode& mode : motion.modes()) check_geographic(mode.motion);
  if (motion.kind() == MotionKind::continuous || motion.kind() == MotionKind::function) {
    throw ModelError("frame", {},
                     text("wgs84 needs a built-in motion, which is the same in every place and "
                          "direction, and not a ",
                          name(motion.kind()), " one"));
  }
  if (motion.axes() != 2 && motion.axes() != 3)
    throw ModelError("frame", {}, text("wgs84 needs 2 or 3 axes, but there are ", motion.axes()));
}

std::optional<Geodetic> place_named(const TimedModel& model) {
  std::optional<Geodetic> found;
  const auto consider = [&](const arma::vec& values, std::size_t longitude) {
    if (found || values.n_elem <= longitude || !values.is_finite()) return;
    if (const Geodetic place{values[0], values[longitude]}; !fault_of(place)) found = place;
  };
  const std::size_t per_axis = model.motion.states_per_axis();
  if (model.prior && !is_diffuse(*model.prior, 0)) consider(model.prior->mean, per_axis);
  for (const Sensor& sensor : model.sensors) consider(sensor.position, 1);
  for (const Waypoint& waypoint : model.waypoints) consider(waypoint.mean, per_axis);
  return found;
}

void name_geographic_states(const Motion& motion, std::vector<std::string>& names) {
  constexpr std::array positions{"lat", "lon", "alt"};
  constexpr std::array directions{"north", "east", "up"};
  const std::size_t per_axis = motion.states_per_axis();
  for (std::size_t i = 0; i < motion.axes() * per_axis; ++i) {
    names[i] = i % per_axis == 0 ? positions.at(i / per_axis)
                                 : text(names[i][0], "_", directions.at(i / per_axis));
  }
}

}  // namespace twofilter::detail
