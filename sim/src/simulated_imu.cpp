#include "simulated_imu.hpp"

#include "checks/text.hpp"
#include "checks/validate.hpp"
#include "model/slices.hpp"
#include "system/interruption.hpp"

namespace twofilter::detail {
namespace {

/// Of rows before the first step and after the last, in seconds.
constexpr double imu_margin = 1;

/// A leg at this time since the start. Its rates set in over one row, as readings do.
Leg leg_at(const std::vector<Leg>& legs, double time) {
  for (const Leg& leg : legs) {
    if ((time -= leg.duration) < 0) return leg;
  }
  return legs.empty() ? Leg() : legs.back();
}

/// Those that make the IMU fly the legs on a plane, without any error.
arma::mat true_readings(const Scenario& scenario, const double* start, arma::uword before,
                        arma::uword count) {
  const double dt = 1 / scenario.imu_rate;
  Quaternion attitude = attitude_in(start);
  arma::vec3 velocity = matrix_of(attitude).t() * arma::vec3{start[1], start[3], start[5]};
  const arma::vec3 ahead =
      arma::norm(velocity) > 0 ? arma::normalise(velocity) : arma::vec3{1, 0, 0};
  const auto rate_on = [](const Leg& leg, const Quaternion& at) -> arma::vec3 {
    return arma::vec3{leg.roll_rate, leg.pitch_rate, 0} + leg.turn_rate * matrix_of(at).row(2).t();
  };
  arma::mat readings(6, count);
  Leg leg = leg_at(scenario.legs, 0);
  arma::vec3 rate = rate_on(leg, attitude);
  for (arma::uword j = 0; j < count; ++j) {
    if (j > before) {
      const Leg earlier =
          std::exchange(leg, leg_at(scenario.legs, static_cast<double>(j - before) * dt));
      const arma::vec3 late = rate_on(leg, product(attitude, turn_by(dt * rate)));
      attitude =
          product(attitude, turn_by(dt / 2 * (rate + late + dt / 6 * arma::cross(rate, late))));
      velocity += dt / 2 * (earlier.acceleration + leg.acceleration) * ahead;
      rate = late;
    }
    readings.col(j) = arma::join_cols(leg.acceleration * ahead + arma::cross(rate, velocity) +
                                          standard_gravity * matrix_of(attitude).row(2).t(),
                                      rate);
  }
  return readings;
}

}  // namespace

void check_imu_scenario(const Scenario& scenario, const arma::vec& times) {
  constexpr double most_rows = 2e7;
  constexpr double least_rate = 5;
  const double rows = (times.back() - times.front() + 2 * imu_margin) * scenario.imu_rate;
  if (!(scenario.imu_rate >= least_rate && rows <= most_rows)) {
    throw ModelError("scenario.imu_rate", {},
                     text("is ", scenario.imu_rate, ", but must be ", least_rate,
                          " or more, and give at most ", most_rows, " rows"));
  }
  if (!scenario.path.is_empty())
    throw ModelError("path", {}, "tells nothing of an IMU's attitude; give legs");
  for (std::size_t i = 0; i < scenario.legs.size(); ++i) {
    if (scenario.legs[i].density > 0)
      throw ModelError(text("leg[", i, "].noise"), {}, "cannot be used with an inertial motion");
  }
}

TimedModel with_imu_rows(TimedModel model, const Imu& imu) {
  if (const InertialParts* parts = MotionParts::inertial(model.motion))
    model.motion = Motion::inertial(imu, parts->model);
  return model;
}

Imu simulate_imu(const Scenario& scenario, const arma::vec& times, const Sensing& sensing,
                 arma::mat& path, Draws& draws, Equation* near) {
  using namespace inertial_state;
  const auto& truth = std::get<TimedModel>(scenario.truth);
  const ImuModel& errors = MotionParts::inertial(truth.motion)->model;
  const double rate = scenario.imu_rate;
  const auto before = static_cast<arma::uword>(imu_margin * rate);
  const auto rows =
      2 * before + static_cast<arma::uword>((times.back() - times.front()) * rate) + 2;
  const arma::vec own_times =
      times[0] + path(clock_offset, 0) +
      (arma::regspace(0, static_cast<double>(rows - 1)) - static_cast<double>(before)) / rate;
  put_attitude(attitude_in(path.colptr(0)), path.colptr(0));
  arma::mat readings = true_readings(scenario, path.colptr(0), before, rows);
  const TimedModel flawless = with_imu_rows(truth, Imu(own_times, readings));

  const auto six = [](double of_force, double of_rate) {
    return arma::vec{of_force, of_force, of_force, of_rate, of_rate, of_rate};
  };
  const arma::vec noise = six(errors.force_noise, errors.rate_noise) * std::sqrt(rate);
  const arma::vec drift = six(errors.force_bias_drift, errors.rate_bias_drift) / std::sqrt(rate);
  const arma::span biases(force_bias, rate_bias + 2);
  arma::vec bias = path(biases, 0);
  for (arma::uword j = 0, k = 1; j < rows; ++j) {
    if (j % 1024 == 0) check_interruption();
    if (j > before) bias += drift % draws.normal(6);
    readings.col(j) += bias + noise % draws.normal(6);
    for (; k < times.n_elem && times[k] + path(clock_offset, 0) <= own_times[j]; ++k)
      path(biases, k) = bias;
  }

  const Dynamics dynamics(flawless, sensing);
  for (arma::uword k = 1; k < times.n_elem; ++k) {
    arma::vec state = path.col(k - 1);
    state(biases).zeros();
    const double slip =
        std::max(errors.clock_drift * std::sqrt(times[k] - times[k - 1]) * draws.normal(),
                 times[k - 1] - times[k]);
    state = dynamics.advance(state, {times[k - 1], times[k] + slip});
    state[clock_offset] += slip;
    state(biases) = path(biases, k);
    path.col(k).head(count) = state.head(count);
  }
  Imu imu(own_times, readings);
  if (near == nullptr) return imu;
  const TimedModel read = with_imu_rows(truth, imu);
  arma::cube matrices(path.n_rows, path.n_rows, times.n_elem - 1);
  arma::cube noises(arma::size(matrices));
  for (arma::uword k = 0; k < matrices.n_slices; ++k) {
    const LinearStep step =
        Dynamics(read, sensing).step(0, {times[k], times[k + 1]}, {path.colptr(k)});
    const arma::mat factor = small::to_arma(step.factor);
    set_slice(matrices, k, small::to_arma(step.matrix));
    set_slice(noises, k, factor * factor.t());
  }
  *near = {std::move(matrices), std::move(noises)};
  return imu;
}

}  // namespace twofilter::detail
